// Reaches the readers of on-disk formats where the tool cannot, or not often enough in a second.
//
//   format_driver facts IMAGE                what an estimate finds, as JSON
//   format_driver damage IMAGE TYPE TRIALS   reads the volume with one seeded fault after another
//   format_driver record IMAGE TYPE          writes a seed for the fuzzer
#include <fcntl.h>
#include <unistd.h>

#include <iostream>
#include <nlohmann/json.hpp>

#include "../fuzz/recording.hpp"
#include "base/file.hpp"
#include "base/json.hpp"
#include "base/random.hpp"
#include "base/zero.hpp"
#include "formats/content.hpp"
#include "formats/partitions.hpp"
#include "formats/table.hpp"

using namespace nvmeext;
using formats::Block;

namespace {

Json facts(const DiskView& disk) {
  Json partitions = Json::array();
  for (const PartitionUse& partition : probe_partitions(disk)) {
    const FreeSpace space = measure_content(disk, partition);
    partitions.push_back({space.span_bytes, space.largest_sector_size});
  }
  return {{"doubts", doubtful_contents(disk, {0, disk.size_bytes})},
          {"free_bytes", estimate_free_bytes(disk)},
          {"spans_and_sector_sizes", partitions}};
}

/// One reading of a sound volume.
struct Baseline {
  Baseline(const DiskView& its_disk, std::string its_type) : disk(its_disk), type(std::move(its_type)) {
    const formats::Area area(disk.size_bytes, [&](std::uint64_t offset, MutableBytes data) {
      disk.read(offset, data);
      reads.emplace_back(offset, Block(data.begin(), data.end()));
    });
    if (const auto doubt = formats::read_layer(type, area, Effort::exact, found)) {
      fail(ErrorKind::usage, "{} is whole to begin with: {}", disk.name, doubt->reason);
    }
  }

  /// Whether that keeps all that this keeps, and looks into no other volumes.
  bool is_covered_by(const formats::Findings& other) const {
    const auto is_ours = [&](const formats::InnerVolume& volume) {
      return !volume.whole_reason.empty() ||
             std::any_of(found.volumes.begin(), found.volumes.end(), [&](const formats::InnerVolume& ours) {
               return ours.whole_reason.empty() && ours.pieces == volume.pieces;
             });
    };
    return !formats::touches(without(other.free, found.free), {0, found.span_bytes}) &&
           std::all_of(other.volumes.begin(), other.volumes.end(), is_ours);
  }

  const DiskView& disk;
  std::string type;
  formats::Findings found;
  std::vector<std::pair<std::uint64_t, Block>> reads;
};

/// Bytes that stand in for some of those that the reader read.
std::pair<std::uint64_t, Block> make_fault(const Baseline& baseline, Sequence& random) {
  const auto pick = [&] {
    const auto& [offset, data] = baseline.reads[random.below(baseline.reads.size())];
    // Most structures have their fields at the start, and are mostly zeros.
    std::uint64_t within = 0;
    std::uint64_t retries = random.below(20);
    do {
      within = random.below(std::min<std::uint64_t>(data.size(), std::uint64_t{64} << random.below(15)));
    } while (data[within] == 0 && retries-- != 0);
    return std::pair(offset + within, data[within]);
  };
  const auto [offset, old] = pick();
  Block sector(512);
  switch (random.below(8)) {
    case 0:
    case 1: return {offset, Block(1, static_cast<std::uint8_t>(old ^ (1U << random.below(8))))};
    case 2: return {offset, Block(1, static_cast<std::uint8_t>(random.below(256)))};
    case 3: return {offset, Block(1 + random.below(8), bit(old, 0) ? 0 : 0xff)};
    case 4: break;
    case 5: fill(sector, 0xff); break;
    case 6:
      std::generate(sector.begin(), sector.end(),
                    [&] { return static_cast<std::uint8_t>(random.below(256)); });
      break;
    default: baseline.disk.read(round_down(pick().first, sector.size()), sector);
  }
  return {round_down(offset, sector.size()), sector};
}

Json damage(const Baseline& baseline, std::uint64_t trials) {
  std::map<std::string, int> reasons;
  std::vector<std::string> losses;
  for (std::uint64_t seed = 0; seed < trials; ++seed) {
    Sequence random(seed);
    const auto [fault_offset, fault_bytes] = make_fault(baseline, random);
    const Recording fault{.pieces = {{fault_offset, fault_bytes}}};
    const formats::Area area(baseline.disk.size_bytes, [&](std::uint64_t offset, MutableBytes data) {
      baseline.disk.read(offset, data);
      fault.overlay(offset, data);
    });
    formats::Findings found;
    if (const auto doubt = formats::read_layer(baseline.type, area, Effort::exact, found)) {
      ++reasons[doubt->reason];
    }
    if (!baseline.is_covered_by(found)) {
      losses.push_back(fmt::format("seed {}: {} bytes at {}", seed, fault_bytes.size(), fault_offset));
    }
  }
  return {{"reasons", reasons}, {"losses", losses}};
}

std::string record_reads(const Baseline& baseline) {
  Recording recording{baseline.type, baseline.disk.size_bytes};
  std::vector<Range> done;
  for (const auto& [offset, data] : baseline.reads) {
    const Range range{offset, offset + data.size()};
    for (Range part : without({range}, done)) {
      // A piece ends before a stretch of zeros that is longer than a new piece's header.
      for (; !part.empty(); ++part.begin) {
        const Bytes left =
            Bytes(data).subspan(part.begin - offset, std::min<std::uint64_t>(part.size(), 255));
        if (left[0] != 0) {
          const std::size_t length = std::min(left.size(), text_of(left).find(std::string(16, '\0')));
          recording.pieces.push_back({part.begin, left.first(length)});
          part.begin += length - 1;
        }
      }
    }
    done = either(done, {range});
  }
  return recording.encode();
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const File file = File::open(words.at(1), O_RDONLY);
  const DiskView disk{.name = words[1],
                      .size_bytes = static_cast<std::uint64_t>(lseek(file.fd(), 0, SEEK_END)),
                      .read = [&](std::uint64_t offset, MutableBytes data) { file.read_at(offset, data); }};
  std::cout << (words[0] == "facts"    ? dump_json(facts(disk))
                : words[0] == "damage" ? dump_json(damage({disk, words.at(2)}, std::stoull(words.at(3))))
                                       : record_reads({disk, words.at(2)}));
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
