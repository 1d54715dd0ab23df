"""One problem whose columns Dask holds, in blocks. Dask is imported only once an argument is Dask's."""
