#include "copy/checkpoint.hpp"

#include <nlohmann/json.hpp>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/hash.hpp"
#include "base/json.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"
#include "base/units.hpp"

namespace nvmeext {
namespace {

constexpr int checkpoint_version = 1;

std::string checksum_of(const Json& document) {
  const auto by_key = document.get<std::map<std::string, Json>>();
  return fmt::format("{:016x}", hash64(bytes_of(dump_json(by_key))));
}

std::vector<Range> ranges_of(const Json& pairs) {
  std::vector<Range> ranges;
  for (const Json& pair : pairs) {
    ranges.push_back({pair.at(0), pair.at(1)});
  }
  return normalized(std::move(ranges));
}

Json pairs_of(const std::vector<Range>& ranges) {
  Json pairs = Json::array();
  for (const Range range : ranges) {
    pairs.push_back({range.begin, range.end});
  }
  return pairs;
}

Checkpoint from_document(Json document, const std::string& name) {
  if (const int version = document.at("nvmeext_resume").get<int>(); version != checkpoint_version) {
    fail(ErrorKind::unsupported, "{} is a resume file of version {}, and this nvmeext reads version {}", name,
         version, checkpoint_version);
  }
  const auto checksum = document.at("checksum").get<std::string>();
  document.erase("checksum");
  if (checksum != checksum_of(document)) {
    fail(ErrorKind::refused,
         "the resume file {} has been changed or damaged, so the copy cannot continue from it", name);
  }
  Checkpoint checkpoint{.source = document.at("source"),
                        .destination = document.at("destination"),
                        .options = document.at("options"),
                        .offset = document.at("offset"),
                        .sample = document.at("sample"),
                        .zeroing = {parse_zero_method(document.at("zeroing")), document.at("may_skip")}};
  checkpoint.rescue = {ranges_of(document.at("unreadable")),
                       ranges_of(document.value("rescued", Json::array())),
                       ranges_of(document.value("suspects", Json::array()))};
  checkpoint.salvage = document.value("salvage", false);
  if (document.contains("stamps")) {
    checkpoint.stamps = document["stamps"].get<std::map<std::string, std::string>>();
  }
  if (document.contains("digest")) {
    checkpoint.digest = to_number(document["digest"].get<std::string>());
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
                {"salvage", checkpoint.salvage},
                {"unreadable", pairs_of(checkpoint.rescue.unreadable)},
                {"rescued", pairs_of(checkpoint.rescue.rescued)},
                {"suspects", pairs_of(checkpoint.rescue.suspects)}};
  if (checkpoint.stamps) {
    document["stamps"] = *checkpoint.stamps;
  }
  if (checkpoint.digest) {
    document["digest"] = fmt::format("{:#x}", *checkpoint.digest);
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
    fail(ErrorKind::refused, "{} is not a whole resume file, and is left as it is; name another", name);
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
