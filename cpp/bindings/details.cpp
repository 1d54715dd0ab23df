#include "details.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "fields.hpp"

namespace normsol::bindings {
namespace {

/// Vectors and a log of at most this length are worth keeping, and take some tens of kilobytes in all.
constexpr std::size_t kWorthKeeping = 256;

struct DetailsObject {
  PyObject head;
  Result* result;
};

// The GIL guards both.
PyTypeObject* details_type = nullptr;
Result* spare_result = nullptr;

bool is_small(const Result& r) {
  return !r.conflict && std::max({r.y.capacity(), r.violation.capacity(), r.log.capacity()}) <= kWorthKeeping;
}

void free_details(PyObject* self) {
  Result* result = reinterpret_cast<DetailsObject*>(self)->result;
  delete (is_small(*result) ? std::exchange(spare_result, result) : result);
  PyObject_Free(self);
  Py_DECREF(details_type);
}

template <class Read>
void add_field(const py::object& type, const char* name, Read read) {
  const py::cpp_function getter([read](py::handle self) { return read(result_in(self)); });
  type.attr(name) = py::handle(reinterpret_cast<PyObject*>(&PyProperty_Type))(getter);
}

}  // namespace

void bind_details(py::module_& module) {
  std::array<PyType_Slot, 2> slots{{{Py_tp_dealloc, reinterpret_cast<void*>(free_details)}, {0, nullptr}}};
  PyType_Spec spec{"normsol._core.Details", sizeof(DetailsObject), 0, Py_TPFLAGS_DISALLOW_INSTANTIATION,
                   slots.data()};
  const auto type = py::reinterpret_steal<py::object>(PyType_FromSpec(&spec));
  if (!type) throw py::error_already_set();
  details_type = reinterpret_cast<PyTypeObject*>(type.inc_ref().ptr());
  module.attr("Details") = type;

  add_field(type, "method", [](const Result& r) { return static_cast<int>(r.method); });
  add_field(type, "iterations", [](const Result& r) { return r.iterations; });
  add_field(type, "feasible_at", [](const Result& r) { return r.feasible_at.value_or(-1); });
  add_field(type, "closest_verified", [](const Result& r) { return r.closest_verified; });
  add_field(type, "log", [](const Result& r) {
    py::array_t<double> log({static_cast<Index>(r.log.size()), kLogColumns});
    write_log(r.log, log.mutable_data());
    return log;
  });
  for (const auto& field : kScalars)
    add_field(type, field.name, [field](const Result& r) { return r.*field.member; });
  for (const auto& field : kArrays) {
    if (field.member == &Result::x || field.member == &Result::u) continue;
    add_field(type, field.name, [field](const Result& r) { return to_array(r.*field.member); });
  }
  for (const auto& field : kConflictArrays) {
    add_field(type, field.name, [field](const Result& r) {
      return r.conflict ? to_array((*r.conflict).*field.member) : py::none();
    });
  }
}

py::object make_details() {
  std::unique_ptr<Result> result(std::exchange(spare_result, nullptr));
  if (!result) result = std::make_unique<Result>();
  DetailsObject* self = PyObject_New(DetailsObject, details_type);
  if (self == nullptr) throw py::error_already_set();
  self->result = result.release();
  return py::reinterpret_steal<py::object>(&self->head);
}

Result& result_in(py::handle details) {
  if (Py_TYPE(details.ptr()) != details_type) throw py::type_error("the object must be Details");
  return *reinterpret_cast<DetailsObject*>(details.ptr())->result;
}

/// Goes to NumPy directly: py::array_t's own constructor allocates twice more, which shows in a tiny solve.
py::object to_array(const std::vector<double>& values) {
  const auto& numpy = py::detail::npy_api::get();
  auto size = static_cast<Py_intptr_t>(values.size());
  auto array = py::reinterpret_steal<py::array>(numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, py::dtype::of<double>().release().ptr(), 1, &size, nullptr, nullptr, 0, nullptr));
  if (!array) throw py::error_already_set();
  std::copy(values.begin(), values.end(), static_cast<double*>(array.mutable_data()));
  return std::move(array);
}

py::object take_array(std::vector<double>& values) {
  py::object array = to_array(values);
  if (values.capacity() > kWorthKeeping) values = std::vector<double>();
  return array;
}

}  // namespace normsol::bindings
