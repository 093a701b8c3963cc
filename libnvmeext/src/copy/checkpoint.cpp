#include "copy/checkpoint.hpp"

#include <nlohmann/json.hpp>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/hash.hpp"
#include "base/json.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"

namespace nvmeext {
namespace {

constexpr int checkpoint_version = 1;

std::string checksum_of(const Json& document) {
  const auto by_key = document.get<std::map<std::string, Json>>();
  return fmt::format("{:016x}", hash64(bytes_of(dump_json(by_key))));
}

Checkpoint from_document(Json document, const std::string& name) {
  if (const int version = document.at("nvmeext_resume").get<int>(); version != checkpoint_version) {
    fail(ErrorKind::unsupported, "{} is a resume file of version {}, and this nvmeext reads version {}", name,
         version, checkpoint_version);
  }
  const auto checksum = document.at("checksum").get<std::string>();
  document.erase("checksum");
  if (checksum != checksum_of(document)) {
    fail(ErrorKind::refused, "the resume file {} has been changed or damaged; remove it to start again",
         name);
  }
  Checkpoint checkpoint{.source = document.at("source"),
                        .destination = document.at("destination"),
                        .options = document.at("options"),
                        .offset = document.at("offset"),
                        .sample = document.at("sample"),
                        .zeroing = {parse_zero_method(document.at("zeroing")), document.at("may_skip")}};
  for (const Json& range : document.at("unreadable")) {
    checkpoint.unreadable.push_back({range.at(0), range.at(1)});
  }
  return checkpoint;
}

}  // namespace

std::string encode_checkpoint(const Checkpoint& checkpoint) {
  Json document{{"nvmeext_resume", checkpoint_version},
                {"source", checkpoint.source},
                {"destination", checkpoint.destination},
                {"options", checkpoint.options},
                {"offset", checkpoint.offset},
                {"sample", checkpoint.sample},
                {"zeroing", to_string(checkpoint.zeroing.highest)},
                {"may_skip", checkpoint.zeroing.may_skip},
                {"unreadable", Json::array()}};
  for (const Range range : checkpoint.unreadable) {
    document["unreadable"].push_back({range.begin, range.end});
  }
  document["checksum"] = checksum_of(document);
  return dump_json(document, 2) + '\n';
}

Checkpoint decode_checkpoint(const std::string& text, const std::string& name) {
  try {
    const auto shallow = [](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
      return depth < 8;
    };
    return from_document(Json::parse(decode_text(text), shallow), name);
  } catch (const Json::exception&) {
    fail(ErrorKind::refused,
         "{} is not a whole resume file, and is left as it is; name another, or remove it", name);
  }
}

std::optional<Checkpoint> load_checkpoint(const std::string& path) {
  const auto status = path_status(path);
  if (!status || status->st_size == 0) {
    return std::nullopt;
  }
  constexpr std::uint64_t largest = 256 * mib;
  return decode_checkpoint(
      static_cast<std::uint64_t>(status->st_size) > largest ? "" : read_whole_file(path, largest), path);
}

}  // namespace nvmeext
