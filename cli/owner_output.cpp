#include "owner_output.hpp"

#include <nlohmann/json.hpp>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "copy/describe.hpp"

namespace nvmeext::cli {
namespace {

std::string owner_text(const Json& owner) {
  const auto text = [&](const char* key) { return owner.value(key, ""); };
  std::vector<std::string> place;
  if (owner.contains("partition")) {
    place.push_back("partition " + owner.at("partition").dump());
  }
  if (owner.contains("volume")) {
    place.push_back(text("volume"));
  }
  if (owner.contains("filesystem")) {
    place.push_back(text("filesystem") + (owner.contains("mountpoint") ? " on " + text("mountpoint") : ""));
  }
  const std::string kind = text("kind");
  std::string what = kind == "free" ? "free space" : kind == "unknown" ? "owner unknown" : kind;
  if (owner.contains("path") || owner.contains("inode")) {
    what += kind == "metadata" ? " of " : " ";
    what += owner.contains("path") ? text("path") : "inode " + owner.at("inode").dump();
  }
  if (kind == "file" && owner.contains("file_offset")) {
    what += ", from byte " + owner.at("file_offset").dump();
  }
  if (owner.contains("detail")) {
    what += fmt::format(" ({})", text("detail"));
  }
  return printable(place.empty() ? what : join(place, ", ") + ": " + what);
}

}  // namespace

std::string lba_text(const Json& extent) {
  return describe(std::vector<Extent>{
      {extent.at("slba").get<std::uint64_t>(), extent.at("blocks").get<std::uint64_t>()}});
}

void print_owners(const Json& extent, Console& console) {
  const Json& owners = extent.at("owners");
  for (const Json& owner : owners) {
    console.line(fmt::format("    {}{}", owners.size() > 1 ? lba_text(owner) + ": " : "", owner_text(owner)));
  }
}

}  // namespace nvmeext::cli
