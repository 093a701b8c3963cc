// Any command of the tool, by its name. Settings and results are opaque, so later releases add commands,
// options and result keys without changing a layout. libnvmeext(3) lists the keys.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include <nvmeext/copy/disk_reader.hpp>
#include <nvmeext/device/controller.hpp>

namespace nvmeext {

/// A result, a plan or an event: the JSON that the tool prints for it. Copies share their content.
class NVMEEXT_API Document {
 public:
  struct State;
  explicit Document(std::shared_ptr<const State> state);

  std::string json() const;
  /// The value at a JSON Pointer such as "/extents/0/slba": a string as it is, and any other value as JSON.
  /// Nothing if there is no such value.
  std::optional<std::string> text(const std::string& pointer) const;
  /// The same for a whole number. False and true are 0 and 1, and an array gives its length.
  std::optional<std::uint64_t> number(const std::string& pointer) const;
  /// With the setting "output_format": the map or the raw page.
  const std::string& output() const;

 private:
  std::shared_ptr<const State> state_;
};

/// The operands, options and callbacks of a command. run() checks them: a key that the command lacks is a
/// usage error.
class NVMEEXT_API Settings {
 public:
  Settings();
  Settings(const Settings& other);
  Settings& operator=(const Settings& other);
  ~Settings();

  /// The value is written as on the command line; a switch takes "true" or "false". Setting a key again
  /// replaces its value, or adds to it where the key takes a list.
  Settings& set(const std::string& key, const std::string& value);
  /// For a number or a switch.
  Settings& set(const std::string& key, std::uint64_t value);
  /// The callback runs on the calling thread. It can stop the command by throwing. libnvmeext(3) says what
  /// its result means.
  Settings& set_callback(const std::string& key, std::function<bool(const Document&)> callback);
  /// An open controller, in place of the key "device".
  Settings& set_controller(const Controller& controller);
  /// Takes back a key's values or its callback.
  Settings& unset(const std::string& key);

 private:
  friend class Call;
  struct State;
  std::unique_ptr<State> state_;
};

/// Thrown by a command that has a result, but no full success: the two sides differ (the kind is `differs`),
/// or some blocks or drives could not be read (`io`).
class NVMEEXT_API ResultError : public Error {
 public:
  ResultError(const Error& error, Document result);
  const Document& result() const noexcept { return result_; }

 private:
  Document result_;
};

/// Runs a command such as "clone" or "vf list". It returns only where the tool would exit with 0.
NVMEEXT_API Document run(const std::string& command, const Settings& settings = {});

/// A DiskReader from the settings "source" and "live", and the options of map.
NVMEEXT_API DiskReader open_reader(const Settings& settings);

}  // namespace nvmeext
