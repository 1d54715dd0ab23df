// The fields of a Result under their Python names, for single answers and for batches.
#pragma once

#include <array>

#include "normsol/normsol.hpp"

namespace normsol::bindings {

template <class Member>
struct Field {
  const char* name;
  Member member;
  bool by_rows = false;  ///< a vector has an entry for each row, or else for each column
};

constexpr std::array<Field<double Result::*>, 5> kScalars{{{"objective", &Result::objective},
                                                           {"dual_objective", &Result::dual_objective},
                                                           {"gap", &Result::gap},
                                                           {"residual", &Result::residual},
                                                           {"solve_time", &Result::solve_time}}};

constexpr std::array<Field<std::vector<double> Result::*>, 6> kArrays{
    {{"x", &Result::x},
     {"u", &Result::u, true},
     {"h", &Result::h},
     {"g", &Result::g},
     {"y", &Result::y},
     {"violation", &Result::violation, true}}};

constexpr std::array<Field<std::vector<double> Conflict::*>, 6> kConflictArrays{
    {{"certificate", &Conflict::certificate, true},
     {"limit", &Conflict::limit, true},
     {"pull", &Conflict::pull},
     {"corner", &Conflict::corner},
     {"held", &Conflict::held},
     {"soft", &Conflict::soft, true}}};

constexpr Index kLogColumns = 6;

/// Writes a log as rows of numbers, and returns where it ends.
inline double* write_log(const std::vector<Iteration>& log, double* to) {
  for (const Iteration& row : log) {
    for (const double value : {static_cast<double>(row.iteration), static_cast<double>(row.phase),
                               row.residual, row.objective, row.gap, row.step}) {
      *to++ = value;
    }
  }
  return to;
}

}  // namespace normsol::bindings
