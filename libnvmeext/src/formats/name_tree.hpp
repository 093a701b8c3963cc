#pragma once

#include <string>
#include <unordered_map>

namespace nvmeext::formats {

/// Paths from the names of numbered files and of their directories.
class NameTree {
 public:
  explicit NameTree(std::uint64_t root) : root_(root) {}

  /// A file's first name stays.
  void add(std::uint64_t number, std::uint64_t parent, std::string_view name) {
    entries_.try_emplace(number, parent, name);
  }

  /// Empty for a file with no name. A path that does not lead to the root starts with "?".
  std::string path_of(std::uint64_t number) const {
    constexpr int deepest = 2048;
    std::string path;
    for (int depth = 0; number != root_; ++depth) {
      const auto entry = entries_.find(number);
      if (entry == entries_.end() || depth == deepest) {
        return path.empty() ? "" : '?' + path;
      }
      path.insert(0, '/' + entry->second.second);
      number = entry->second.first;
    }
    return path.empty() ? "/" : path;
  }

 private:
  std::uint64_t root_;
  std::unordered_map<std::uint64_t, std::pair<std::uint64_t, std::string>> entries_;
};

}  // namespace nvmeext::formats
