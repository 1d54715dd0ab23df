#include "gil.hpp"

#include "platform/os.hpp"

namespace normsol::bindings {
namespace {

/// `work` may ask for the GIL, as any Python code does, and must not throw.
template <class Work>
void call_python(Work work) {
  os::call_or_sleep([](void* own) { (*static_cast<Work*>(own))(); }, &work);
}

bool may_get_signals() {
#if PY_VERSION_HEX < 0x030D0000
  return _PyOS_IsMainThread() != 0;
#else
  return true;  // Python no longer tells
#endif
}

}  // namespace

void take_gil(PyThreadState* thread) {
  call_python([thread] { PyEval_RestoreThread(thread); });
}

bool call_for_truth(py::handle function, py::handle argument) {
  int truth = -1;
  call_python([&] {
    PyObject* value = PyObject_CallOneArg(function.ptr(), argument.ptr());
    if (value == nullptr) return;
    truth = PyObject_IsTrue(value);
    Py_DECREF(value);
  });
  if (truth < 0) throw py::error_already_set();
  return truth != 0;
}

py::object call_for_value(py::handle function, py::handle argument) {
  PyObject* value = nullptr;
  call_python([&] { value = PyObject_CallOneArg(function.ptr(), argument.ptr()); });
  if (value == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(value);
}

void check_signals() {
  int failed = 0;
  call_python([&] { failed = PyErr_CheckSignals(); });
  if (failed != 0) throw py::error_already_set();
}

std::function<void()> signal_poll() {
  if (!may_get_signals()) return nullptr;
  return [thread = PyThreadState_Get()] {
    const WithGil held(thread);
    check_signals();
  };
}

}  // namespace normsol::bindings
