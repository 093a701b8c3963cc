#include "base/json.hpp"

#include <nlohmann/json.hpp>

namespace nvmeext {

std::string dump_json(const Json& value, int indent) {
  return value.dump(indent, ' ', true, Json::error_handler_t::replace);
}

std::string dump_document(const Json& object) {
  Json whole{{"schema_version", json_schema_version}};
  whole.update(object);
  return dump_json(whole, 2);
}

Json error_json(const Error& error) {
  Json result{{"kind", to_string(error.kind())}, {"message", error.what()}};
  if (error.errno_value() != 0) {
    result["errno"] = error.errno_value();
  }
  if (const auto status = error.status()) {
    result["sct"] = status->sct();
    result["sc"] = status->sc();
    result["dnr"] = status->dnr();
  }
  return result;
}

}  // namespace nvmeext
