#pragma once

#include <deque>
#include <optional>
#include <string>
#include <unordered_map>

#include "files/words.hpp"

namespace normsol::files {

/// Distinct names, numbered from 0 in the order in which they were added.
class Names {
 public:
  Names() = default;
  Names(const Names&) = delete;
  Names& operator=(const Names&) = delete;

  [[nodiscard]] std::optional<int> find(Text name) const;
  /// The number of a name that must be here. `what` and `section` word the refusal if it is not.
  [[nodiscard]] int at(Text name, const char* what, const char* section) const;
  /// Says that a name is not here, or refuses it if it is here in other letter case.
  [[nodiscard]] std::string absence(Text name, const char* what, const char* section) const;
  /// Adds a name that is not here yet, and returns its number.
  int add(Text name);

  const std::string& operator[](int number) const { return names_[number]; }
  /// Moves the names out, which leaves none.
  std::deque<std::string> release();

 private:
  std::deque<std::string> names_;  // a deque never moves its items, which the keys below point into
  std::unordered_map<Text, int> numbers_;
};

/// The number that the next of `count` items gets. Refuses one that a sparse matrix cannot index.
int next_number(std::size_t count, const char* items);

}  // namespace normsol::files
