#include "allocation/map_files.hpp"

#include "support/check.hpp"
#include "support/scratch.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

const std::string ddrescue =
    "# Mapfile\n0x0 ? 1\n0x0000 0x1000 +\n0x1000 0xA000 ?\n0xB000 0x2000 +\n0xD000 0x3000 ?\n";
const std::string json =
    "{\n\"block_size\": 4096, \"size_bytes\": 65536,\n\"extents\": [{\"slba\": 11, \"blocks\": 2}, "
    "{\"slba\": 0, \"blocks\": 1}]}\n";
const std::string bmap =
    "<?xml version=\"1.0\" ?>\n<bmap version=\"2.0\">\n<ImageSize> 65536 "
    "</ImageSize><BlockSize>4096</BlockSize>\n"
    "<MappedBlocksCount>3</MappedBlocksCount>\n<BlockMap><!-- two --><Range chksum=\"00\"> 0 "
    "</Range>\n<Range>11-12</Range></BlockMap></bmap>\n";

std::string each_letter(const std::string& text, const std::function<std::string(char)>& change) {
  std::string changed;
  for (const char letter : text) {
    changed += change(letter);
  }
  return changed;
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

std::vector<std::string> spellings(const std::string& text) {
  return {text,
          "\xef\xbb\xbf" + text,
          each_letter(text, [](char c) { return c == '\n' ? "\r\n" : std::string(1, c); }),
          each_letter(text, [](char c) { return c == '\n' ? "\n\n  # a comment\n" : std::string(1, c); }),
          each_letter(text, [](char c) { return std::string(1, static_cast<char>(std::toupper(c))); }),
          "\xff\xfe" + each_letter(text,
                                   [](char c) {
                                     return std::string{c, 0};
                                   }),
          "\xfe\xff" + each_letter(text, [](char c) {
            return std::string{0, c};
          })};
}

}  // namespace

TEST_CASE("every format reads the same however it was saved") {
  for (const std::string& text : {ddrescue, json, NVMEEXT_HAVE_BMAP != 0 ? bmap : json}) {
    for (const std::string& spelling : spellings(text)) {
      CAPTURE(spelling);
      const ParsedMap map = parse_map(spelling, "m");
      CHECK(map.ranges == std::vector<Range>{{0, 4096}, {45056, 53248}});
      CHECK(map.size_bytes == 65536);
    }
  }
}

TEST_CASE("what a mapfile does not mention is copied") {
  CHECK(parse_map("0 +\n512 512 ?\n2048 010 -\n", "m").ranges == std::vector<Range>{{0, 512}, {1024, 2048}});
  const Scratch scratch;
  CHECK(load_map(scratch.write("m", bytes_of(ddrescue)), 66048, "disk").ranges.back() == Range{65536, 66048});
}

TEST_CASE("a map that cannot be read is refused, with the cause") {
  std::vector<std::pair<std::string, std::string>> cases{
      {"# nothing\n", "is empty"},
      {replaced(ddrescue, "0xA000", "0xZ000"), "line 4 of the map m"},
      {replaced(ddrescue, "0x2000 +", "0x2000"), "line 5 of the map m"},
      {replaced(ddrescue, "0xB000", "0x9000"), "before the end of the line above"},
      {replaced(json, "11", "15"), "passes its own size"},
      {replaced(json, "11", "-1"), "whole number \"slba\""},
      {replaced(json, "}]}", "}, 7]}"), "lacks the list"},
      {replaced(json, "}]}", "}"), "not valid JSON"},
      {replaced(json, "}]}", "}], \"error\": {}}"), "records an error"},
  };
  if (NVMEEXT_HAVE_BMAP != 0) {
    cases.insert(cases.end(), {{replaced(bmap, "11-12", "11-16"), "passes the image's size"},
                               {replaced(bmap, "11-12", "11"), "maps 3 blocks, but its ranges hold 2"},
                               {replaced(bmap, "</bmap>", ""), "not a bmap file"}});
  }
  for (const auto& [text, words] : cases) {
    check_error([&text = text] { parse_map(text, "m"); }, ErrorKind::usage, words);
  }
}

TEST_CASE("a map that does not fit is refused") {
  const Scratch scratch;
  for (const std::uint64_t size : {65024, 131072}) {
    check_error([&] { load_map(scratch.write("m", bytes_of(ddrescue)), size, "disk"); }, ErrorKind::refused,
                "describes 65536 bytes, but disk has");
  }
  check_error([&] { load_map(scratch.write("m", bytes_of(json)), 66048, "disk"); }, ErrorKind::refused,
              "describes 65536 bytes");
}
