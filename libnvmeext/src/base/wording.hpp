// Naming options in messages. The library holds no flag of the tool: it asks how its caller says things.
#pragma once

#include <string>

namespace nvmeext {

/// An option that would help, by its key in the option table.
struct Remedy {
  std::string key;
  std::string effect;  ///< The rest of a sentence that begins with the option.
  std::string value{};
};

/// By itself it offers every option, under its key. report/languages.hpp gives the wording for a real caller.
class Wording {
 public:
  virtual ~Wording() = default;

  /// Whether the caller could add this option to the same request, and not be refused for that.
  virtual bool offers(const std::string& /*key*/) const { return true; }

  /// The option as the caller writes it, such as "--allocation scan" or "salvage=True".
  std::string option(const std::string& key, const std::string& value = "") const { return name(key, value); }
  /// The same for a command of the tool, such as "restore".
  virtual std::string command(const std::string& name) const { return name + "()"; }

  /// To append to a message: "; " and the remedy, or nothing if the caller cannot follow it.
  std::string advise(const Remedy& remedy) const {
    return offers(remedy.key) ? "; " + option(remedy.key, remedy.value) + ' ' + remedy.effect : "";
  }

 private:
  virtual std::string name(const std::string& key, const std::string& value) const {
    return value.empty() ? key : key + '=' + value;
  }
};

}  // namespace nvmeext
