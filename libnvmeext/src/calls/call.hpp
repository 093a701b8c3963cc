#pragma once

#include <functional>
#include <limits>
#include <map>

#include <nvmeext/run.hpp>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "calls/table.hpp"

namespace nvmeext {

/// One run of a command: what its caller has given, and the way back to that caller. Every mistake is a usage
/// error that names the setting as the caller's language does.
class Call {
 public:
  using Callback = std::function<bool(const Json& event)>;

  Call(CallSpec spec, Language language);
  Call(CallSpec spec, Language language, const Settings& settings);

  // For the caller.
  void set(const std::string& key, const std::string& value);
  void set_callback(const std::string& key, Callback callback);
  void set_controller(const Controller& controller);
  Answer run() { return spec_.run(*this); }
  /// The tool's display, in place of the callback "on_progress".
  std::function<bool(const Progress&)> show_progress;

  const CallSpec& spec() const { return spec_; }
  Language language() const { return language_; }
  const std::vector<Parameter>& parameters() const { return parameters_; }

  // For the command.
  /// For messages: the flag for the tool, and the key for a program.
  std::string name(const std::string& key) const;
  bool has(const std::string& key) const { return values_.contains(key) || callbacks_.contains(key); }
  /// Whether a switch is on.
  bool on(const std::string& key) const;
  std::vector<std::string> texts(const std::string& key) const;
  std::optional<std::string> text(const std::string& key) const;
  std::string required_text(const std::string& key) const;
  /// A number of bytes, with an optional unit.
  std::optional<std::uint64_t> size(const std::string& key) const;

  template <typename T>
  std::optional<T> number(const std::string& key) const {
    return has(key) ? std::optional(required_number<T>(key)) : std::nullopt;
  }

  template <typename T>
  T required_number(const std::string& key) const {
    return static_cast<T>(number_up_to(key, std::numeric_limits<T>::max()));
  }

  template <typename Enum>
  Enum choice(const std::string& key, std::initializer_list<std::pair<const char*, Enum>> choices) const {
    const std::string given = required_text(key);
    std::vector<std::string> words;
    for (const auto& [word, value] : choices) {
      if (lower_case(given) == word || to_number(given) == static_cast<std::uint64_t>(value)) {
        return value;
      }
      words.push_back(fmt::format("{} ({:#x})", word, static_cast<unsigned>(value)));
    }
    fail(ErrorKind::usage, "{} takes one of {}; not '{}'", name(key), join(words, ", "), given);
  }

  /// One of `formats`, or "" for the document alone.
  std::string output_format(const std::vector<std::string>& formats) const;

  /// The drive, which is opened when it is first asked for.
  const Controller& controller();
  bool has_controller() const { return given_controller_.has_value(); }
  /// The setting "nsid", or else the namespace of the drive's node.
  std::uint32_t nsid();

  /// Calls a callback, if the caller gave it. False asks to stop.
  bool notify(const std::string& key, const Json& event) const;
  bool progress(const Progress& now) const;
  void warn(const std::string& message) const;
  /// Shows the caller what is about to be done, and fails if the caller declines.
  void confirm(const Json& plan) const;
  /// The same for a change to a drive: the plan is its document, with the change in words as "action".
  void confirm(Json plan, const std::string& action) const;
  /// Hands an extent to "on_extent" if the caller gave that, and otherwise adds it to `array`.
  void add_extent(Json& array, Json extent) const;

 private:
  const Parameter& parameter(const std::string& key) const;
  std::uint64_t number_up_to(const std::string& key, std::uint64_t maximum) const;

  CallSpec spec_;
  Language language_;
  std::vector<Parameter> parameters_;
  std::map<std::string, std::vector<std::string>> values_;
  std::map<std::string, Callback> callbacks_;
  std::optional<Controller> given_controller_;
  std::optional<Controller> controller_;
};

Document document_of(Json json, std::string output = {});
/// Throws the shortfall, if there is one, as a ResultError.
Document result_of(Answer answer);

}  // namespace nvmeext
