#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "registry.hpp"

namespace nvmeext::cli {

/// A command's words, checked against its CommandSpec. Every mistake is a usage error that names the word.
class Arguments {
 public:
  Arguments(const CommandSpec& command, const std::vector<std::string>& words);

  const std::string& command() const { return command_; }
  const std::vector<std::string>& operands() const { return operands_; }
  const std::string& operand(std::size_t index) const { return operands_.at(index); }

  bool has(const std::string& option) const { return values_.contains(option); }
  std::optional<std::string> text(const std::string& option) const;
  /// Every value of a repeatable option.
  std::vector<std::string> texts(const std::string& option) const;
  /// A number of bytes, with an optional unit.
  std::optional<std::uint64_t> size(const std::string& option) const;

  /// Decimal or hex, and within the range of T.
  template <typename T>
  std::optional<T> number(const std::string& option) const {
    const auto value = number_up_to(option, std::numeric_limits<T>::max());
    return value ? std::optional(static_cast<T>(*value)) : std::nullopt;
  }

  /// "normal", "json", or one of the command's own formats.
  std::string format() const;

 private:
  std::optional<std::uint64_t> number_up_to(const std::string& option, std::uint64_t maximum) const;
  void check_complete(const CommandSpec& command) const;

  std::string command_;
  std::vector<std::string> operands_;
  std::map<std::string, std::vector<std::string>> values_;
};

}  // namespace nvmeext::cli
