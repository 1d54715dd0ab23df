#include "derivatives.hpp"

#include "api/batch.hpp"
#include "fields.hpp"
#include "gil.hpp"

namespace normsol::bindings {
namespace {

constexpr std::array<Field<double* GradientSinks::*>, 10> kSinks{{{"b", &GradientSinks::b, true},
                                                                  {"lb", &GradientSinks::lb},
                                                                  {"ub", &GradientSinks::ub},
                                                                  {"w", &GradientSinks::w},
                                                                  {"x0", &GradientSinks::x0},
                                                                  {"row_lb", &GradientSinks::row_lb, true},
                                                                  {"row_ub", &GradientSinks::row_ub, true},
                                                                  {"row_w", &GradientSinks::row_w, true},
                                                                  {"pull", &GradientSinks::pull},
                                                                  {"limits", &GradientSinks::limits, true}}};

py::array_t<double> zeros(Index count, Index size) {
  py::array_t<double> array({count, size});
  std::fill_n(array.mutable_data(), array.size(), 0.0);
  return array;
}

void differentiate(Index count, const Members& members, py::handle options,
                   const std::function<void(Index, Derivative&)>& work) {
  Batch batch;
  batch.count = count;
  batch.member = [&](Index k, Problem& problem, Start& solution) {
    members.get(k, problem, solution);
    if (solution.x.size > 0 && std::isnan(*solution.x.data)) solution = {};
  };
  const Options own = interruptible(options);
  without_gil([&] { differentiate_batch(batch, own, work); });
}

Members solved_members(Index count, const py::tuple& solved) {
  if (count < 0) throw py::value_error("count must not be negative");
  return members_of(count, solved);
}

py::array jvp_batch(Index count, const py::tuple& solved, const py::tuple& changes, py::handle options) {
  const Members members = solved_members(count, solved);
  const MemberChanges each(count, changes);
  const Index n = members.first_matrix().cols;
  py::array_t<double> dx = zeros(count, n);
  double* to = dx.mutable_data();
  differentiate(count, members, options, [&](Index k, Derivative& at) { at.jvp(each.get(k), to + k * n); });
  return std::move(dx);
}

py::dict vjp_batch(Index count, const py::tuple& solved, py::handle dx, const py::tuple& wanted,
                   py::handle options) {
  const Members members = solved_members(count, solved);
  const Stacked<VectorView> each = view_vector("dx", dx, count);
  const auto size_of = [&A = members.first_matrix()](const auto& field) {
    return field.by_rows ? A.rows : A.cols;
  };
  py::dict gradients;
  GradientSinks first;
  for (const auto& field : kSinks) {
    if (!wanted.contains(field.name)) continue;
    py::array_t<double> gradient = zeros(count, size_of(field));
    first.*field.member = gradient.mutable_data();
    gradients[field.name] = gradient;
  }
  differentiate(count, members, options, [&](Index k, Derivative& at) {
    GradientSinks own = first;
    for (const auto& field : kSinks) {
      if (own.*field.member != nullptr) own.*field.member += k * size_of(field);
    }
    at.vjp(member_of(each, k), own);
  });
  return gradients;
}

}  // namespace

void bind_derivatives(py::module_& module) {
  module.def("jvp_batch", &jvp_batch);
  module.def("vjp_batch", &vjp_batch);
}

}  // namespace normsol::bindings
