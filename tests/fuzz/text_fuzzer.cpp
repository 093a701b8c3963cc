// What users give as text: maps, hex dumps, resume files, sizes and the emulator's options.
#include "allocation/map_files.hpp"
#include "base/hex_dump.hpp"
#include "base/text.hpp"
#include "base/units.hpp"
#include "copy/checkpoint.hpp"
#include "emulator/settings.hpp"
#include "fuzz.hpp"

using namespace nvmeext;

void fuzz(Bytes input) {
  const std::string text(text_of(input));
  attempt([&] {
    const ParsedMap map = parse_map(text, "fuzz");
    if (map.ranges != normalized(map.ranges) ||
        (!map.ranges.empty() && map.ranges.back().end > map.size_bytes)) {
      std::abort();
    }
  });
  attempt([&] { parse_dump(text, 64, "fuzz"); });
  attempt([&] { decode_checkpoint(text, "fuzz"); });
  attempt([&] { parse_size(text, "fuzz"); });
  attempt([&] { emulator::parse_settings("emu:" + text); });
  if (printable(text).find_first_of("\x1b\n\x07") != std::string::npos) {
    std::abort();
  }
}
