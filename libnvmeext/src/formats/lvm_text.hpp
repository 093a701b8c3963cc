// The text in which LVM describes a volume group.
#pragma once

#include <cstdint>
#include <map>
#include <string_view>
#include <vector>

namespace nvmeext::formats::lvm {

using Values = std::vector<std::string_view>;

/// It points into the text. Asking for what is missing, or is of another shape, is a Doubt.
struct Section {
  std::string_view name;
  /// A single value is a list of one. Strings come without their quotes, but with their escapes.
  std::map<std::string_view, Values> settings;
  std::vector<Section> sections;

  const Values& list(std::string_view key) const;
  std::string_view text(std::string_view key) const;
  std::uint64_t number(std::string_view key) const;
  bool lists(std::string_view key, std::string_view value) const;
  /// Those within the section of this name; none if it is missing.
  const std::vector<Section>& sections_in(std::string_view key) const;
};

Section parse(std::string_view text);
std::uint64_t number_of(std::string_view value);

}  // namespace nvmeext::formats::lvm
