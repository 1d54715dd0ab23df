#include "streamed.hpp"

#include <pybind11/stl.h>

#include "answer.hpp"
#include "api/streamed.hpp"
#include "methods/monitor.hpp"

namespace normsol::bindings {
namespace {

Curve read_curve(py::handle distance, bool relative) {
  const Curve curve = curve_of(read_distance(distance));
  return relative && curve == Curve::line ? Curve::relative_line : curve;
}

/// From (distance, relative, x0, w, lb, ub).
Variables view_variables(const py::tuple& given) {
  if (given.size() != 6) throw py::type_error("variables must be (distance, relative, x0, w, lb, ub)");
  const auto view = [&](const char* name, int place) { return view_vector(name, given[place]).first; };
  return {read_curve(given[0], given[1].cast<bool>()), view("x0", 2), view("w", 3), view("lb", 4),
          view("ub", 5)};
}

Vectors view_rows(py::handle b, py::handle row_lb, py::handle row_ub) {
  Vectors rows;
  rows.b = view_vector("b", b).first;
  rows.row_lb = view_vector("row_lb", row_lb).first;
  rows.row_ub = view_vector("row_ub", row_ub).first;
  return rows;
}

Vector copy_of(const char* name, py::handle argument) {
  const VectorView view = view_vector(name, argument).first;
  if (view.kind != VectorView::Kind::array) throw py::type_error(std::string(name) + " must be an array");
  Vector copy(view.size);
  for (Index i = 0; i < view.size; ++i) copy[i] = view.data[i * view.stride];
  return copy;
}

py::array_t<double> array_of(const Vector& v) { return py::array_t<double>(v.size(), v.data()); }

py::tuple answer_table(const std::vector<Index>& extents, const std::vector<std::vector<int>>& margins,
                       const py::tuple& variables, py::handle b, py::handle row_lb, py::handle row_ub,
                       py::handle options, py::handle start_u, py::handle callback) {
  const TableShape shape{extents, margins};
  const Variables cells = view_variables(variables);
  const Vectors rows = view_rows(b, row_lb, row_ub);
  cells.require_length(shape.cells());
  require_memory(static_cast<double>(shape.cells()) * sizeof(double), "the balanced table");
  py::array_t<double> x(shape.cells());
  const auto solve = [&, to = x.mutable_data()](const Options& o, const Start& start, Result& result) {
    result = solve_table(shape, cells, rows, o, start.u, to);
  };
  const py::tuple parts = answer(options, py::none(), start_u, callback, solve);
  return py::make_tuple(parts[0], x, parts[2], parts[3]);
}

py::tuple answer_blocks(Index row_count, py::handle distance, bool relative, py::handle exchange,
                        py::handle b, py::handle row_lb, py::handle row_ub, py::handle options,
                        py::handle start_u, py::handle callback) {
  const Curve curve = read_curve(distance, relative);
  const Vectors rows = view_rows(b, row_lb, row_ub);
  const Exchange ask = [exchange, thread = PyThreadState_Get()](const Vector& request) {
    const WithGil held(thread);
    const py::object reply = call_for_value(exchange, array_of(request));
    if (reply.is_none()) throw Halt(Status::time_limit);
    return copy_of("the blocks' reply", reply);
  };
  return answer(options, py::none(), start_u, callback,
                [&](const Options& o, const Start& start, Result& result) {
                  result = solve_blocks(row_count, curve, ask, rows, o, start.u);
                });
}

py::array_t<double> answer_request(py::handle A, const py::tuple& variables, py::handle request) {
  const MatrixView matrix = view_matrix(A).first;
  const Variables own = view_variables(variables);
  Vector message = copy_of("request", request);
  without_gil([&] {
    claim_thread_storage();
    message = Block(matrix, own).answer(message);
  });
  return array_of(message);
}

py::tuple write_block(py::handle A, const py::tuple& variables, py::handle multipliers) {
  const MatrixView matrix = view_matrix(A).first;
  const Variables own = view_variables(variables);
  const Vector u = copy_of("u", multipliers);
  py::array_t<double> x(matrix.cols);
  py::array_t<double> z(matrix.cols);
  without_gil([&, to_x = x.mutable_data(), to_z = z.mutable_data()] {
    claim_thread_storage();
    Block(matrix, own).write(u, to_x, to_z);
  });
  return py::make_tuple(x, z);
}

}  // namespace

void bind_streamed(py::module_& module) {
  module.def("require_memory",
             [](double bytes, const std::string& what) { require_memory(bytes, what.c_str()); });
  module.def("solve_table", &answer_table);
  module.def("solve_blocks", &answer_blocks);
  module.def("answer_request", &answer_request);
  module.def("write_block", &write_block);
}

}  // namespace normsol::bindings
