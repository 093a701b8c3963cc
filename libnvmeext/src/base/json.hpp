// JSON documents. This header only names the type; include <nlohmann/json.hpp> to build one.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include <nvmeext/base/error.hpp>

namespace nvmeext {

using Json = nlohmann::ordered_json;

/// Rises only when a key goes away or changes its meaning.
constexpr int json_schema_version = 1;

/// The value as ASCII text, whatever bytes its strings hold. With `indent` -1 it is one line.
std::string dump_json(const Json& value, int indent = -1);

/// An object with `schema_version` put first, as indented text.
std::string dump_document(const Json& object);

/// {"kind", "message"}, with "errno", or "sct", "sc" and "dnr", where the error has them.
Json error_json(const Error& error);

}  // namespace nvmeext
