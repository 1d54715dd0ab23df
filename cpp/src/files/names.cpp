#include "files/names.hpp"

#include <limits>
#include <utility>

#include "base/text.hpp"

namespace normsol::files {

std::optional<int> Names::find(Text name) const {
  const auto found = numbers_.find(name);
  return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

int Names::at(Text name, const char* what, const char* section) const {
  if (const auto number = find(name)) return *number;
  refuse(absence(name, what, section));
}

std::string Names::absence(Text name, const char* what, const char* section) const {
  std::string cause = text("the ", what, " ", shown(name), " is not in the ", section, " section");
  for (const std::string& known : names_) {
    if (same_word(known, name)) refuse(cause, ", which has ", shown(known), ": letter case matters in names");
  }
  return cause;
}

int Names::add(Text name) {
  const int number = next_number(names_.size(), "names");
  numbers_.emplace(names_.emplace_back(name), number);
  return number;
}

std::deque<std::string> Names::release() {
  numbers_.clear();
  return std::exchange(names_, {});
}

int next_number(std::size_t count, const char* items) {
  constexpr std::size_t kMost = std::numeric_limits<int>::max() - 1;
  if (count >= kMost) refuse("the file has more than ", kMost, " ", items);
  return static_cast<int>(count);
}

}  // namespace normsol::files
