// The ways to factor a face, from the cheapest to the most precise.
#pragma once

#include "derivatives/face.hpp"

namespace normsol {

enum class FaceWay : std::uint8_t {
  borrowed,    ///< the factor that the solve left
  by_rows,     ///< the solve's own system, with the face's weights
  damped,      ///< the same, where zero weights would leave dependent rows no digits
  by_columns,  ///< A'A, in place of those three if A is tall
  precise,
  wide
};
constexpr std::size_t kFaceWays = 6;

std::unique_ptr<FaceFactor> face_factor(FaceWay way);

}  // namespace normsol
