#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <string>

#include "files/number.hpp"

namespace normsol::files {
namespace {

TEST(FileNumbers, AgreeWithTheCLibraryAtEveryPrecision) {
  std::mt19937_64 random(0);  // NOLINT(bugprone-random-generator-seed)
  std::uniform_real_distribution<double> fraction(-1, 1);
  for (int k = 0; k < 20000; ++k) {
    const int reach = k % 3 == 0 ? 1023 : 90;
    const double value = std::ldexp(fraction(random), static_cast<int>(random() % (2ULL * reach)) - reach);
    std::array<char, 400> field{};
    std::snprintf(field.data(), field.size(), k % 2 == 0 ? "%.*e" : "%.*f", static_cast<int>(random() % 22),
                  value);
    ASSERT_EQ(to_number(field.data()), std::strtod(field.data(), nullptr)) << field.data();
  }
}

TEST(FileNumbers, TakeEverySpelling) {
  for (const char* five : {"5", "+5.", "005", ".5e1", "0.5D+01", "50d-1", "5.000000000000000000000000E0"})
    EXPECT_EQ(to_number(five), 5.0) << five;
  EXPECT_EQ(to_number("9007199254740993"), 9007199254740992.0);  // a tie goes to the even neighbour
  EXPECT_EQ(to_number("0." + std::string(500, '0') + "5e501"), 5.0);
  EXPECT_EQ(to_number("1e-99999999999999999999"), 0.0);
  EXPECT_EQ(to_number("-1e99999999999999999999"), -kInfinity);
  EXPECT_EQ(to_number("-INF"), -kInfinity);
}

TEST(FileNumbers, MayBeHexadecimal) {
  EXPECT_EQ(to_number("0x10"), 16);
  EXPECT_EQ(to_number("-0X1.8p-1"), -0.75);
}

TEST(FileNumbers, RefuseAllElse) {
  for (const char* field :
       {"", ".", "-", "e5", "1e", "1e+", "--1", "1,5", "1.2.3", "1_000", "0x", "0x1g", "nan"})
    EXPECT_FALSE(to_number(field)) << field;
}

}  // namespace
}  // namespace normsol::files
