// A random probe of the active rows' system, which shows by how much it amplifies an error in them.
#pragma once

#include "verify/subject.hpp"

namespace normsol {

/// One random probe falls short of the amplification by this factor about one time in ten, and by its square
/// one time in a hundred. The residuals' own bounds are generous by more.
constexpr double kSafety = 10;
/// Regularisation hides a direction that the rows barely resist, with the singular value s. The probe is made
/// to show it as an amplification of s over the first number. With dependent rows no more than the second is
/// accepted, so what passes for dependent is so to twelve digits.
constexpr double kResolution = 1e-15;
constexpr double kMostHidden = 1e3;
/// With no factor, a direction is found by the residual that it leaves, down to this share of the terms.
constexpr double kUnresolved = 2e-13;
/// Rows that enter a dependence by a share between these make a chain, which can carry a conflict from beyond
/// the last place of one row to the first of another.
constexpr double kChainBegins = 1e-5;
constexpr double kChainEnds = 1e-11;

/// Of either sign, and between 0.5 and 1.5 in size.
inline double scattered(Index i) {
  std::uint64_t bits = (static_cast<std::uint64_t>(i) + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 31U)) * 0xD6E8FEB86659FD93U;
  const double uniform = static_cast<double>(bits >> 11U) * 0x1p-52 - 1;
  return uniform + std::copysign(0.5, uniform);
}

/// The usual rounding error of a row's sum, as a share of its terms.
inline double sum_rounding(double row_length) { return kEpsilon * std::max(1.0, std::sqrt(row_length) / 4); }

/// Sets `response` to the solution for about one unit in each row. Returns whether the rows are dependent, or
/// nearly so, and then sets `hidden` to the part of the solution that the regularisation `shift` kept back.
template <class Divide>
bool probe_rows(const Vector& row_size, const Vector& shift, Divide divide, Vector& response,
                Vector& hidden) {
  const auto size = row_size.array();
  response.resize(size.size());
  for (Index i = 0; i < size.size(); ++i) response[i] = scattered(i) * std::sqrt(size[i]);
  divide(response);
  // What the regularisation took up is what the free variables could not.
  const auto taken_up = shift.array() * response.array();
  if ((taken_up.square() < square(square(kLeastScale)) * size).all()) return false;
  hidden = taken_up * shift.array() / size / kResolution;
  divide(hidden);
  return true;
}

}  // namespace normsol
