// Giving up the GIL and taking it back, in a way that survives Python's exit.
//
// While Python shuts down, it ends any other thread that asks for the GIL, by unwinding its stack. That
// aborts the process if it meets a destructor, as in pybind11's guards. Here such a thread sleeps instead.
#pragma once

#include <pybind11/pybind11.h>

#include <exception>
#include <functional>

namespace normsol::bindings {

namespace py = pybind11;

/// Takes the GIL for a thread that gave it up.
void take_gil(PyThreadState* thread);

/// Calls a Python function, with the GIL held, and returns whether its value is true.
bool call_for_truth(py::handle function, py::handle argument);

/// The same for the value itself.
py::object call_for_value(py::handle function, py::handle argument);

/// Runs work() without the GIL.
template <class Work>
void without_gil(const Work& work) {
  PyThreadState* const thread = PyEval_SaveThread();
  std::exception_ptr error;
  try {
    work();
  } catch (...) {
    error = std::current_exception();
  }
  take_gil(thread);
  if (error) std::rethrow_exception(error);
}

/// Holds the GIL for a while within `without_gil`, given what PyThreadState_Get returned before it.
class WithGil {
 public:
  explicit WithGil(PyThreadState* thread) { take_gil(thread); }
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;
  ~WithGil() { PyEval_SaveThread(); }
};

/// Throws if Ctrl-C was pressed. The GIL must be held.
void check_signals();

/// The same, to be called within `without_gil`. It is empty on a thread that is known to get no signals.
std::function<void()> signal_poll();

}  // namespace normsol::bindings
