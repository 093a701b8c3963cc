#include "calls/call.hpp"

#include <algorithm>
#include <cctype>

#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/open.hpp>

#include "report/documents.hpp"

namespace nvmeext {

Call::Call(CallSpec spec, Language language)
    : spec_(std::move(spec)), language_(language), parameters_(parameters_of(spec_)) {}

const Parameter& Call::parameter(const std::string& key) const {
  std::vector<std::string> keys;
  for (const Parameter& each : parameters_) {
    if (each.key == key) {
      return each;
    }
    keys.push_back(each.key);
  }
  fail(ErrorKind::usage, "{} has no setting '{}'; it has {}", spec_.name, key, join(keys, ", "));
}

void Call::set(const std::string& key, const std::string& value) {
  const Parameter::Kind kind = parameter(key).kind;
  if (kind == Parameter::callback) {
    fail(ErrorKind::usage, "{} takes a callback, not a value", name(key));
  }
  if (kind != Parameter::bytes && value.find('\0') != std::string::npos) {
    fail(ErrorKind::usage, "the value of {} has a null byte", name(key));
  }
  if (kind == Parameter::toggle && value != "true" && value != "false" && value != "1" && value != "0") {
    fail(ErrorKind::usage, "{} takes true or false, not '{}'", name(key), value);
  }
  if (kind != Parameter::texts) {
    values_.erase(key);
  }
  values_[key].push_back(value);
}

void Call::set_callback(const std::string& key, Callback callback) {
  if (parameter(key).kind != Parameter::callback) {
    fail(ErrorKind::usage, "{} takes a value, not a callback", name(key));
  }
  callbacks_[key] = std::move(callback);
}

void Call::set_controller(const Controller& controller) {
  // A command that takes no drive must not seem to have used this one.
  parameter("device");
  given_controller_ = controller;
}

std::string Call::name(const std::string& key) const {
  const std::string& flag = parameter(key).flag;
  return language_ == Language::tool && !flag.empty() ? "--" + flag : key;
}

bool Call::on(const std::string& key) const { return text(key) == "true" || text(key) == "1"; }

std::vector<std::string> Call::texts(const std::string& key) const {
  return values_.contains(key) ? values_.at(key) : std::vector<std::string>();
}

std::optional<std::string> Call::text(const std::string& key) const {
  return values_.contains(key) ? std::optional(values_.at(key).back()) : std::nullopt;
}

std::string Call::required_text(const std::string& key) const {
  if (!values_.contains(key)) {
    fail(ErrorKind::usage, "{} needs the setting '{}'", spec_.name, name(key));
  }
  return values_.at(key).back();
}

std::optional<std::uint64_t> Call::size(const std::string& key) const {
  return has(key) ? std::optional(parse_size(required_text(key), name(key))) : std::nullopt;
}

std::uint64_t Call::number_up_to(const std::string& key, std::uint64_t maximum) const {
  // nvme-cli's counts may end in Ki, Mi and so on.
  const std::string word = required_text(key);
  const bool scaled =
      word.size() > 2 && word.back() == 'i' && std::isdigit(static_cast<unsigned char>(word[0])) != 0;
  return parse_number(scaled ? std::to_string(parse_size(word, name(key))) : word, name(key), maximum);
}

std::string Call::output_format(const std::vector<std::string>& formats) const {
  const std::string format = text("output_format").value_or("json");
  if (format != "json" && std::find(formats.begin(), formats.end(), format) == formats.end()) {
    fail(ErrorKind::usage, "{} takes one of json, {}; not '{}'", name("output_format"), join(formats, ", "),
         format);
  }
  return format == "json" ? "" : format;
}

const Controller& Call::controller() {
  if (!controller_) {
    if (given_controller_ && has("device")) {
      fail(ErrorKind::usage, "both an open controller and 'device' are set; give one of them");
    }
    const auto timeout_ms = number<std::uint32_t>("timeout_ms");
    controller_ = given_controller_ ? *given_controller_ : open_controller(required_text("device"));
    if (timeout_ms) {
      controller_->set_timeout_ms(*timeout_ms);
    }
  }
  return *controller_;
}

std::uint32_t Call::nsid() { return chosen_nsid(controller(), number<std::uint32_t>("nsid")); }

bool Call::notify(const std::string& key, const Json& event) const {
  return !callbacks_.contains(key) || callbacks_.at(key)(event);
}

bool Call::progress(const Progress& now) const {
  return show_progress ? show_progress(now) : notify("on_progress", to_json(now));
}

void Call::warn(const std::string& message) const { notify("on_warning", {{"message", message}}); }

void Call::confirm(const Json& plan) const {
  if (!notify("on_plan", plan)) {
    fail(ErrorKind::refused, "the callback on_plan declined the plan; nothing was changed");
  }
}

void Call::confirm(Json plan, const std::string& action) const {
  plan["action"] = action;
  confirm(plan);
}

void Call::add_extent(Json& array, Json extent) const {
  if (!has("on_extent")) {
    array.push_back(std::move(extent));
  } else if (!notify("on_extent", extent)) {
    fail(ErrorKind::interrupted, "interrupted");
  }
}

}  // namespace nvmeext
