#include "base/bytes.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "support/check.hpp"
#include "support/scratch.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

TEST_CASE("little-endian access stays inside the buffer") {
  Data data{0x01, 0x02, 0x03, 0x84, 0x05};
  CHECK(load_le<std::uint32_t>(data, 0) == 0x84030201);
  store_le<std::uint16_t>(data, 3, 0xbbaa);
  CHECK(data == Data{0x01, 0x02, 0x03, 0xaa, 0xbb});
  check_error([&] { load_le<std::uint32_t>(data, 2); }, ErrorKind::io, "too short");
  check_error([&] { load_le<std::uint8_t>(data, SIZE_MAX); }, ErrorKind::io, "too short");
}

TEST_CASE("numbers are decimal or hex, and never octal") {
  CHECK(parse_number("010", "N") == 10);
  CHECK(parse_number("0xFf", "N") == 255);
  for (const char* text : {"", "-1", "1x", " 1", "0x", "256", "18446744073709551616"}) {
    check_error([&] { parse_number(text, "--count", 255); }, ErrorKind::usage, "--count takes a number");
  }
}

TEST_CASE("sizes take binary and decimal units") {
  CHECK(parse_size("64K", "S") == 65536);
  CHECK(parse_size("1.5GiB", "S") == 1610612736);
  CHECK(parse_size("3.84 TB", "S") == 3840000000000);
  CHECK(parse_size("0x1b", "S") == 27);
  for (const char* text : {"", "G", "1.5", "1X", "1.2.3M", "16384P", "-1K"}) {
    check_error([&] { parse_size(text, "--size"); }, ErrorKind::usage, "--size takes");
  }
  CHECK(format_size(1023) == "1023 B");
  CHECK(format_size(1610612736) == "1.50 GiB");
  CHECK(format_size(UINT64_MAX) == "16.0 EiB");
}

TEST_CASE("no control byte survives in printable text") {
  CHECK(printable("a\x1b[2J\n\x7f") == "a\\x1b[2J\\x0a\\x7f");
  CHECK(printable("gr\xc3\xbcn") == "gr\xc3\xbcn");
  CHECK(printable("\xc2\x9b\xff\xe2\x82") == "\\xc2\\x9b\\xff\\xe2\\x82");
  CHECK(ascii_field(Data{'A', 0, 0xe9, 'B', ' ', 0}) == "A\\x00\\xe9B");
}

TEST_CASE("range arithmetic") {
  CHECK(normalized({{8, 9}, {0, 4}, {4, 6}, {5, 5}}) == std::vector<Range>{{0, 6}, {8, 9}});
  CHECK(complement({{0, 2}, {4, 6}, {9, 20}}, {1, 10}) == std::vector<Range>{{2, 4}, {6, 9}});
  CHECK(to_extent({511, 1025}, 512) == Extent{0, 3});
}
