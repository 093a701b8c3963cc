#include "allocation/map_files.hpp"

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "base/text_file.hpp"

namespace nvmeext {

ParsedMap parse_map(const std::string& raw, const std::string& name) {
  const std::string original = decode_text(raw);
  // Comment lines become empty ones, which keeps the line numbers.
  std::string text;
  for (const std::string_view line : split(original, '\n')) {
    text += trim(line).starts_with('#') ? "" : lower_case(line);
    text += '\n';
  }
  // Only names, which are not read, can be other than ASCII, so their encoding need not be known.
  std::replace_if(
      text.begin(), text.end(), [](char letter) { return static_cast<unsigned char>(letter) >= 0x80; }, '?');
  const std::string_view content = trim(text);
  if (content.empty()) {
    fail(ErrorKind::usage, "the map {} is empty", name);
  }
  if (content[0] == '<') {
    return parse_bmap(std::move(text), original, name);
  }
  return content[0] == '{' || content[0] == '/' ? parse_json_map(text, name) : parse_ddrescue(text, name);
}

Range ParsedMap::fitting_sizes() const {
  // Partitions start at 1 MiB, so a partition's map does not pass for its disk's.
  return {size_bytes, size_bytes + (may_be_short ? std::min(mib - 1, size_bytes / 63) : 0)};
}

ParsedMap load_map(const std::string& path) {
  if (const auto status = path_status(path);
      status && (S_ISBLK(status->st_mode) || S_ISCHR(status->st_mode))) {
    fail(ErrorKind::usage, "{} is a device, not a map file", path);
  }
  return parse_map(read_whole_file(path, 512 * mib), path);
}

ParsedMap load_map(const std::string& path, std::uint64_t size_bytes, const std::string& subject,
                   const Wording& wording) {
  ParsedMap map = load_map(path);
  if (size_bytes < map.size_bytes || size_bytes > map.fitting_sizes().end) {
    fail(ErrorKind::refused, "the map {} describes {} bytes, but {} has {}{}", path, map.size_bytes, subject,
         size_bytes,
         map.size_bytes < size_bytes ? wording.advise({"partition_maps", "takes the map of one partition"})
                                     : "");
  }
  append_merged(map.ranges, {map.size_bytes, size_bytes});
  return map;
}

}  // namespace nvmeext
