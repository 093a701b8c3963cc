#include <nvmeext/run.hpp>

#include "calls/call.hpp"

namespace nvmeext {

struct Document::State {
  Json json;
  std::string output;

  /// Null if there is no such value.
  const Json* find(const std::string& pointer) const {
    try {
      const Json::json_pointer place(pointer);
      return json.contains(place) ? &json.at(place) : nullptr;
    } catch (const Json::exception&) {
      fail(ErrorKind::usage, "'{}' is no JSON Pointer, such as /extents/0/slba", pointer);
    }
  }
};

Document::Document(std::shared_ptr<const State> state) : state_(std::move(state)) {}

std::string Document::json() const { return dump_document(state_->json); }

std::optional<std::string> Document::text(const std::string& pointer) const {
  const Json* value = state_->find(pointer);
  if (value == nullptr) {
    return std::nullopt;
  }
  return value->is_string() ? value->get<std::string>() : dump_json(*value);
}

std::optional<std::uint64_t> Document::number(const std::string& pointer) const {
  const Json* value = state_->find(pointer);
  if (value == nullptr) {
    return std::nullopt;
  }
  if (value->is_array()) {
    return value->size();
  }
  if (value->is_boolean()) {
    return value->get<bool>() ? 1 : 0;
  }
  const bool whole =
      value->is_number_unsigned() || (value->is_number_integer() && value->get<std::int64_t>() >= 0);
  return whole ? std::optional(value->get<std::uint64_t>()) : std::nullopt;
}

const std::string& Document::output() const { return state_->output; }

Document document_of(Json json, std::string output) {
  return Document(std::make_shared<Document::State>(Document::State{std::move(json), std::move(output)}));
}

struct Settings::State {
  std::vector<std::pair<std::string, std::string>> values;
  std::map<std::string, std::function<bool(const Document&)>> callbacks;
  std::optional<Controller> controller;
};

Settings::Settings() : state_(std::make_unique<State>()) {}
Settings::Settings(const Settings& other) : state_(std::make_unique<State>(*other.state_)) {}
Settings::~Settings() = default;

Settings& Settings::operator=(const Settings& other) {
  if (this != &other) {
    *state_ = *other.state_;
  }
  return *this;
}

Settings& Settings::set(const std::string& key, const std::string& value) {
  state_->values.emplace_back(key, value);
  return *this;
}

Settings& Settings::set(const std::string& key, std::uint64_t value) {
  return set(key, std::to_string(value));
}

Settings& Settings::set_callback(const std::string& key, std::function<bool(const Document&)> callback) {
  if (!callback) {
    return unset(key);
  }
  state_->callbacks[key] = std::move(callback);
  return *this;
}

Settings& Settings::set_controller(const Controller& controller) {
  state_->controller = controller;
  return *this;
}

Settings& Settings::unset(const std::string& key) {
  std::erase_if(state_->values, [&](const auto& entry) { return entry.first == key; });
  state_->callbacks.erase(key);
  return *this;
}

Call::Call(CallSpec spec, Language language, const Settings& settings) : Call(std::move(spec), language) {
  const Settings::State& given = *settings.state_;
  for (const auto& [key, value] : given.values) {
    set(key, value);
  }
  for (const auto& entry : given.callbacks) {
    set_callback(entry.first,
                 [callback = entry.second](const Json& event) { return callback(document_of(event)); });
  }
  if (given.controller) {
    set_controller(*given.controller);
  }
}

ResultError::ResultError(const Error& error, Document result) : Error(error), result_(std::move(result)) {}

Document result_of(Answer answer) {
  Document result = document_of(std::move(answer.document), std::move(answer.output));
  if (answer.shortfall) {
    throw ResultError(*answer.shortfall, result);
  }
  return result;
}

Document run(const std::string& command, const Settings& settings) {
  return result_of(Call(find_call(command), Language::cpp, settings).run());
}

}  // namespace nvmeext
