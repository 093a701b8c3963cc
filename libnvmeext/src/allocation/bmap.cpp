#include "allocation/map_files.hpp"
#include "base/fail.hpp"

#if NVMEEXT_HAVE_BMAP

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <array>
#include <pugixml.hpp>

#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext {
namespace {

std::string sha256(std::string_view text) {
  std::array<std::uint8_t, SHA256_DIGEST_LENGTH> digest{};
  SHA256(bytes_of(text).data(), text.size(), digest.data());
  return to_hex(digest);
}

/// An element's text, joined across any comments within it.
std::string text_in(pugi::xml_node element) {
  std::string text;
  for (const pugi::xml_node child : element.children()) {
    text += child.value();
  }
  return std::string(trim(text));
}

/// The checksum is of the file with zeros in its own place.
bool passes_checksum(std::string file, const std::string& checksum) {
  const std::size_t at = file.find(checksum);
  return at != std::string::npos &&
         sha256(file.replace(at, checksum.size(), checksum.size(), '0')) == checksum;
}

}  // namespace

ParsedMap parse_bmap(std::string text, const std::string& original, const std::string& name) {
  pugi::xml_document document;
  const pugi::xml_parse_result parsed =
      document.load_buffer_inplace(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  const pugi::xml_node root = document.child("bmap");
  if (!parsed || !root.child("blockmap")) {
    fail(ErrorKind::usage, "the map {} is not a bmap file: {}", name,
         parsed ? "it has no <bmap> with a <BlockMap>"
                : fmt::format("{} at byte {}", parsed.description(), parsed.offset));
  }
  if (const std::string_view version = trim(root.attribute("version").value());
      !version.starts_with("1.") && !version.starts_with("2.")) {
    fail(ErrorKind::unsupported, "the map {} is of bmap version '{}'; versions 1 and 2 can be read", name,
         version);
  }
  const auto number = [&](std::string_view value, std::string_view element) {
    return parse_number(trim(value), fmt::format("<{}> in the map {}", element, name),
                        std::uint64_t{1} << 62U);
  };
  const auto field = [&](const char* element) {
    return number(text_in(root.child(lower_case(element).c_str())), element);
  };
  ParsedMap map{.size_bytes = field("ImageSize")};
  const std::uint64_t block_size = field("BlockSize");
  const std::string algorithm = text_in(root.child("checksumtype"));
  std::uint64_t blocks = 0;
  for (const pugi::xml_node range : root.child("blockmap").children("range")) {
    const std::string value = text_in(range);
    const std::uint64_t first = number(value.substr(0, value.find('-')), "Range");
    const std::uint64_t last = number(value.substr(value.find('-') + 1), "Range");
    if (block_size == 0 || last < first || last >= divide_up(map.size_bytes, block_size)) {
      fail(ErrorKind::usage, "the range {} in the map {} runs backwards, or passes the image's size", value,
           name);
    }
    map.ranges.push_back({first * block_size, std::min((last + 1) * block_size, map.size_bytes)});
    blocks += last - first + 1;
    // Version 1.3 has SHA-1 alone, under that name.
    const pugi::xml_attribute old = range.attribute("sha1");
    if (const std::string_view digest = trim((!old.empty() ? old : range.attribute("chksum")).value());
        !digest.empty() && (!old.empty() || !algorithm.empty())) {
      map.checksums.push_back({map.ranges.back(), !old.empty() ? "sha1" : algorithm, std::string(digest)});
    }
  }
  if (blocks != field("MappedBlocksCount")) {
    fail(ErrorKind::usage, "the map {} says that it maps {} blocks, but its ranges hold {}", name,
         field("MappedBlocksCount"), blocks);
  }
  const std::string checksum = text_in(root.child("bmapfilechecksum"));
  if (algorithm == "sha256" && !passes_checksum(original, checksum)) {
    map.warnings.push_back(
        fmt::format("{} has been edited since it was made: it fails its own checksum", name));
  }
  map.ranges = normalized(std::move(map.ranges));
  std::sort(map.checksums.begin(), map.checksums.end(),
            [](const RangeChecksum& a, const RangeChecksum& b) { return a.range.begin < b.range.begin; });
  if (std::adjacent_find(map.checksums.begin(), map.checksums.end(),
                         [](const RangeChecksum& a, const RangeChecksum& b) {
                           return a.range.end > b.range.begin;
                         }) != map.checksums.end()) {
    fail(ErrorKind::usage, "ranges of the map {} overlap", name);
  }
  for (const RangeChecksum& each : map.checksums) {
    if (each.algorithm != "sha1" && each.algorithm != "sha256") {
      fail(ErrorKind::unsupported,
           "the map {} has checksums of the type '{}'; sha1 and sha256 can be checked", name, each.algorithm);
    }
  }
  return map;
}

RangeHasher::RangeHasher(const std::string& algorithm) : context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  if (!context_ || EVP_DigestInit_ex(static_cast<EVP_MD_CTX*>(context_.get()),
                                     algorithm == "sha1" ? EVP_sha1() : EVP_sha256(), nullptr) != 1) {
    fail(ErrorKind::unsupported, "libcrypto cannot compute {}", algorithm);
  }
}

void RangeHasher::add(Bytes data) {
  EVP_DigestUpdate(static_cast<EVP_MD_CTX*>(context_.get()), data.data(), data.size());
}

std::string RangeHasher::finish() {
  std::array<std::uint8_t, EVP_MAX_MD_SIZE> digest{};
  unsigned length = 0;
  EVP_DigestFinal_ex(static_cast<EVP_MD_CTX*>(context_.get()), digest.data(), &length);
  return to_hex(Bytes(digest).first(length));
}

std::string format_bmap(const std::vector<Extent>& extents, std::uint64_t size_bytes,
                        std::uint32_t block_size) {
  std::uint64_t blocks = 0;
  for (const Extent extent : extents) {
    blocks += extent.blocks;
  }
  std::string text = fmt::format(
      "<?xml version=\"1.0\" ?>\n<bmap version=\"2.0\">\n  <ImageSize>{}</ImageSize>\n  "
      "<BlockSize>{}</BlockSize>\n"
      "  <BlocksCount>{}</BlocksCount>\n  <MappedBlocksCount>{}</MappedBlocksCount>\n"
      "  <ChecksumType>sha256</ChecksumType>\n  <BmapFileChecksum>",
      size_bytes, block_size, divide_up(size_bytes, block_size), blocks);
  const std::size_t checksum_at = text.size();
  text += std::string(64, '0') + "</BmapFileChecksum>\n  <BlockMap>\n";
  for (const Extent extent : extents) {
    text += fmt::format("    <Range>{}-{}</Range>\n", extent.slba, extent.slba + extent.blocks - 1);
  }
  text += "  </BlockMap>\n</bmap>\n";
  return text.replace(checksum_at, 64, sha256(text));
}

}  // namespace nvmeext

#else

namespace nvmeext {

constexpr const char* no_bmap =
    "this build cannot read or write bmap files: build with pugixml and libcrypto";

// NOLINTNEXTLINE(performance-unnecessary-value-param): the real one parses in place.
ParsedMap parse_bmap(std::string /*text*/, const std::string& /*original*/, const std::string& /*name*/) {
  throw Error(ErrorKind::unsupported, no_bmap);
}

RangeHasher::RangeHasher(const std::string& /*algorithm*/) { throw Error(ErrorKind::unsupported, no_bmap); }
void RangeHasher::add(Bytes /*data*/) {}
std::string RangeHasher::finish() { return ""; }

std::string format_bmap(const std::vector<Extent>& /*extents*/, std::uint64_t /*size_bytes*/,
                        std::uint32_t /*block_size*/) {
  throw Error(ErrorKind::unsupported, no_bmap);
}

}  // namespace nvmeext

#endif
