#include <nlohmann/json.hpp>

#include "spec/decode.hpp"

namespace nvmeext {

Json to_json(const Record& record) {
  Json object = Json::object();
  for (const Item& item : record) {
    std::visit(
        [&](const auto& value) {
          if constexpr (std::is_same_v<decltype(value), const std::vector<Record>&>) {
            Json& array = object[item.key] = Json::array();
            for (const Record& entry : value) {
              array.push_back(to_json(entry));
            }
          } else {
            object[item.key] = value;
          }
        },
        item.value);
  }
  return object;
}

std::string identify_json(Cns cns, Bytes page) { return dump_document(to_json(decode_page(cns, page))); }

}  // namespace nvmeext
