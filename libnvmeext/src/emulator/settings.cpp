#include "emulator/settings.hpp"

#include <algorithm>
#include <bit>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "base/units.hpp"

namespace nvmeext::emulator {
namespace {

constexpr std::string_view prefix = "emu:";

/// Exactly one of the three members is set.
struct Switch {
  std::string_view name;
  std::uint64_t Settings::*number = nullptr;
  std::uint64_t least = 0;
  std::uint64_t most = 1;
  std::string Settings::*text = nullptr;
  std::string_view choices;
  std::vector<Range> Settings::*ranges = nullptr;
};

constexpr Switch switches[] = {
    {"size", &Settings::size, 1, INT64_MAX},
    {"block-size", &Settings::block_size, 512, 65536},
    {"metadata-size", &Settings::metadata_size, 0, 512},
    {"interleaved", &Settings::interleaved},
    {"pi", &Settings::pi, 0, 3},
    {"read-only", &Settings::read_only},
    {.name = "command-set", .text = &Settings::command_set, .choices = "nvm,key-value,zoned"},
    {.name = "serial", .text = &Settings::serial},
    {.name = "model", .text = &Settings::model},
    {.name = "version", .text = &Settings::version, .choices = "1.0,1.1,1.2,1.3,1.4,2.0,2.1"},
    {"controller-id", &Settings::controller_id, 0, 60000},
    {"mdts", &Settings::mdts, 0, 16},
    {"host-limit", &Settings::host_limit, 4096, UINT32_MAX},
    {"nuse", &Settings::nuse},
    {"ralbas", &Settings::ralbas},
    {"glss", &Settings::glss},
    {"granularity", &Settings::granularity, 1, UINT32_MAX},
    {"report-granularity", &Settings::report_granularity},
    {"max-descriptors", &Settings::max_descriptors, 1, UINT32_MAX},
    {"max-descriptor-blocks", &Settings::max_descriptor_blocks, 1, std::uint64_t{1} << 32U},
    {"plain-nlb", &Settings::plain_nlb},
    {"stripes", &Settings::stripes, 2, UINT32_MAX},
    {.name = "cmpc", .text = &Settings::cmpc, .choices = "exact,late,none"},
    {.name = "holes", .text = &Settings::holes, .choices = "zero,ff,unreported"},
    {.name = "write-zeroes", .text = &Settings::write_zeroes, .choices = "on,off,rejected,ignored"},
    {"deallocate", &Settings::deallocate},
    {"dulbe", &Settings::dulbe},
    {"namespaces", &Settings::namespaces, 1, 4096},
    {"capacity", &Settings::capacity, 1, INT64_MAX},
    {"vfs", &Settings::vfs, 0, 4096},
    {"vfs-enabled", &Settings::vfs_enabled, 0, 4096},
    {"grant", &Settings::grant, 0, UINT16_MAX},
    {.name = "bad", .ranges = &Settings::bad},
    {.name = "at-risk", .ranges = &Settings::at_risk},
    {.name = "hide", .ranges = &Settings::hide},
    {"silent-map", &Settings::silent_map},
    {"write-cache", &Settings::write_cache},
    {"delay-us", &Settings::delay_us, 0, 10'000'000},
    {.name = "fail",
     .text = &Settings::fail,
     .choices = "map,read,write,zero,flush,identify,attach,virt-mgmt"},
    {"fail-at", &Settings::fail_at, 1, UINT64_MAX},
};

/// "LBA" or "LBA+BLOCKS", separated by commas.
std::vector<Range> parse_ranges(std::string_view text, const std::string& what) {
  std::vector<Range> ranges;
  for (const std::string_view item : split(text, ',')) {
    const std::size_t plus = item.find('+');
    const std::uint64_t slba = parse_number(item.substr(0, plus), what, INT64_MAX);
    const std::uint64_t blocks = plus == item.npos ? 1 : parse_number(item.substr(plus + 1), what, INT64_MAX);
    ranges.push_back({slba, slba + blocks});
  }
  return normalized(ranges);
}

void apply(Settings& settings, const Switch& option, std::string_view value) {
  const std::string what = fmt::format("the emulator's {}", option.name);
  if (option.number != nullptr) {
    const std::uint64_t number = parse_size(value, what);
    if (number < option.least || number > option.most) {
      fail(ErrorKind::usage, "{} must be from {} to {}, not {}", what, option.least, option.most, value);
    }
    settings.*option.number = number;
  } else if (option.text != nullptr) {
    const auto choices = split(option.choices, ',');
    if (!option.choices.empty() && std::find(choices.begin(), choices.end(), value) == choices.end()) {
      fail(ErrorKind::usage, "{} is one of {}; not '{}'", what, option.choices, value);
    }
    settings.*option.text = value;
  } else {
    settings.*option.ranges = parse_ranges(value, what);
  }
}

const Switch& find_switch(std::string_view name) {
  std::vector<std::string> names;
  for (const Switch& option : switches) {
    if (option.name == name) {
      return option;
    }
    names.emplace_back(option.name);
  }
  fail(ErrorKind::usage, "the emulator has no option '{}'; it has {}", name, join(names, ", "));
}

}  // namespace

bool is_emulator_name(const std::string& name) { return name.starts_with(prefix); }

Settings parse_settings(const std::string& name) {
  const std::string_view rest = std::string_view(name).substr(prefix.size());
  const std::size_t mark = rest.rfind('?');
  Settings settings;
  settings.path = rest.substr(0, mark);
  if (settings.path.empty()) {
    fail(ErrorKind::usage, "the emulator needs a file, as in emu:disk.img");
  }
  for (const std::string_view item : split(mark == rest.npos ? "" : rest.substr(mark + 1), '&')) {
    const std::size_t equals = item.find('=');
    if (!item.empty()) {
      apply(settings, find_switch(item.substr(0, equals)),
            equals == item.npos ? "1" : item.substr(equals + 1));
    }
  }
  if (!std::has_single_bit(settings.block_size)) {
    fail(ErrorKind::usage, "the emulator's block-size must be a power of two, not {}", settings.block_size);
  }
  if (settings.pi != 0 && settings.metadata_size < 8) {
    fail(ErrorKind::usage, "the emulator's pi needs a metadata-size of 8 or more");
  }
  return settings;
}

}  // namespace nvmeext::emulator
