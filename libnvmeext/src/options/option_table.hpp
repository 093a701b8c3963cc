// The options of copies, once: the tool, the C interface and the Python package all read this table.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include <nvmeext/snapshot/snapshot.hpp>

namespace nvmeext {

/// A set of operations, as bits.
using Operations = unsigned;
namespace operation {
constexpr Operations map = 1, verify = 2, clone = 4, restore = 8, snapshot = 16;
constexpr Operations read = 32;  ///< Reading at any offset, which has no command.
}  // namespace operation

/// Who asks, and so how messages name options.
enum class Language { cpp, c, python, tool };

struct FullPlan;

/// The options of every operation. The released structs keep their layouts, so a new option is a member here.
struct AnyOptions : CloneOptions {
  Language language = Language::cpp;
  /// Called in the place of `on_plan`.
  std::function<void(const FullPlan&)> on_full_plan;

  /// Keeps the copy in step until this returns true, and only then pauses the writers.
  std::function<bool()> standby;
  bool sparse_always = false;
  std::string parent;
  int level = SnapshotOptions().level;
  std::uint32_t threads = 0;

  SnapshotOptions for_snapshot() const { return {*this, parent, level, threads}; }
};

struct OptionSpec {
  using Parser = void (*)(AnyOptions& options, const std::string& text);
  /// Attaches a program's callback. The tool has its own way of giving one.
  using Callback = void (*)(AnyOptions& options, const std::function<bool()>& callback);
  using Target = std::variant<bool AnyOptions::*, std::string AnyOptions::*, int AnyOptions::*,
                              std::uint32_t AnyOptions::*, std::uint64_t AnyOptions::*, Parser, Callback>;

  const char* flag;  ///< The tool's name for it.
  const char* key;   ///< Its name in C and Python.
  Target target;
  Operations operations;
  const char* help;
  std::uint64_t c_flag = 0;  ///< For a switch: its bit in nvmeext_options.
  const char* value = "";    ///< For all others: NAME, FILE, STATE, METHOD, N, SIZE or the like.
  std::uint64_t least = 0;
  std::uint64_t most = 0;
  std::vector<std::string> choices;

  bool is_switch() const { return std::holds_alternative<bool AnyOptions::*>(target); }
  bool is_number() const { return most != 0; }
  /// What follows a number that C or Python gives, to make it the tool's text.
  const char* unit() const { return value == std::string_view("TIME") ? "ms" : ""; }
};

std::span<const OptionSpec> option_table();

/// The entry with this key, if one of the operations has it.
const OptionSpec* find_option(std::string_view key, Operations operations);

/// Sets it from the text that the tool would be given; a switch takes none. `name` is for messages.
void set_option(AnyOptions& options, const OptionSpec& spec, const std::string& text,
                const std::string& name);

/// False for an option that is not a plain member.
bool differs_from_default(const AnyOptions& options, const OptionSpec& spec);

/// The names of the formats that can be read, or written.
std::vector<std::string> endpoint_formats(bool writable);

}  // namespace nvmeext
