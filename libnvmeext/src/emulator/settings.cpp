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
    {"ncap", &Settings::ncap, 1, INT64_MAX},
    {"block-size", &Settings::block_size, 512, 65536},
    {"metadata-size", &Settings::metadata_size, 0, 512},
    {"interleaved", &Settings::interleaved},
    {"pi", &Settings::pi, 0, 3},
    {"pi-first", &Settings::pi_first},
    {.name = "guard", .text = &Settings::guard, .choices = "16,32,64"},
    {"qualified", &Settings::qualified},
    {"key-value", &Settings::key_value, 0, 4096},
    {"nguid", &Settings::nguid},
    {"read-only", &Settings::read_only},
    {.name = "command-set", .text = &Settings::command_set, .choices = "nvm,key-value,zoned"},
    {.name = "serial", .text = &Settings::serial},
    {.name = "model", .text = &Settings::model},
    {.name = "version", .text = &Settings::version, .choices = "1.0,1.1,1.2,1.3,1.4,2.0,2.1"},
    {"controller-id", &Settings::controller_id, 0, 60000},
    {"mdts", &Settings::mdts, 0, 16},
    {"host-limit", &Settings::host_limit, 4096, UINT32_MAX},
    {"nuse", &Settings::nuse},
    {"nn", &Settings::nn, 1, 4096},
    {"crdt", &Settings::crdt, 0, UINT16_MAX / 3},
    {"ralbas", &Settings::ralbas},
    {"glss", &Settings::glss},
    {"granularity", &Settings::granularity, 1, UINT32_MAX},
    {"report-granularity", &Settings::report_granularity},
    {"max-descriptors", &Settings::max_descriptors, 1, UINT32_MAX},
    {"max-descriptor-blocks", &Settings::max_descriptor_blocks, 1, std::uint64_t{1} << 32U},
    {"plain-nlb", &Settings::plain_nlb},
    {"stripes", &Settings::stripes, 2, UINT32_MAX},
    {.name = "cmpc", .text = &Settings::cmpc, .choices = "exact,late,none"},
    {"log-elements", &Settings::log_elements},
    {"estulb", &Settings::estulb, 1, UINT32_MAX},
    {.name = "holes", .text = &Settings::holes, .choices = "zero,ff,unreported"},
    {.name = "write-zeroes", .text = &Settings::write_zeroes, .choices = "on,off,rejected,ignored"},
    {"deallocate", &Settings::deallocate},
    {"dulbe", &Settings::dulbe},
    {"dae", &Settings::dae},
    {"dsm", &Settings::dsm},
    {"wzds", &Settings::wzds},
    {"wzsl", &Settings::wzsl, 0, 16},
    {"free-granularity", &Settings::free_granularity, 0, UINT32_MAX},
    {"namespaces", &Settings::namespaces, 1, 4096},
    {"capacity", &Settings::capacity, 1, INT64_MAX},
    {"ns-granularity", &Settings::ns_granularity, 1, std::uint64_t{1} << 40U},
    {"management-pages", &Settings::management_pages},
    {"vfs", &Settings::vfs, 0, 4096},
    {"vfs-enabled", &Settings::vfs_enabled, 0, 4096},
    {"vf-numbers", &Settings::vf_numbers},
    {"vf-off-status", &Settings::vf_off_status, 1, 0x7fff},
    {"primary-holds", &Settings::primary_holds},
    {"grant", &Settings::grant, 0, UINT16_MAX},
    {"critical-warning", &Settings::critical_warning, 0, 0xff},
    {"temperature", &Settings::temperature, 0, UINT16_MAX},
    {"spare", &Settings::spare, 0, 100},
    {"spare-threshold", &Settings::spare_threshold, 0, 0xff},
    {"percent-used", &Settings::percent_used, 0, 0xff},
    {"media-errors", &Settings::media_errors, 0, INT64_MAX},
    {"rejected-commands", &Settings::rejected_commands, 0, 1'000'000},
    {"error-entries", &Settings::error_entries, 1, 256},
    {"self-test", &Settings::self_test},
    {"self-test-ms", &Settings::self_test_ms, 0, UINT32_MAX},
    {"verify", &Settings::verify},
    {"heal", &Settings::heal},
    {.name = "bad", .ranges = &Settings::bad},
    {.name = "at-risk", .ranges = &Settings::at_risk},
    {.name = "hide", .ranges = &Settings::hide},
    {"bad-status", &Settings::bad_status, 1, 0x7fff},
    {"silent-map", &Settings::silent_map},
    {"write-cache", &Settings::write_cache},
    {"delay-us", &Settings::delay_us, 0, 10'000'000},
    {.name = "fail",
     .text = &Settings::fail,
     .choices = "map,read,write,zero,flush,identify,log,feature,namespace,attach,virt-mgmt"},
    {"fail-at", &Settings::fail_at, 1, UINT64_MAX},
    {"fail-count", &Settings::fail_count, 1, UINT64_MAX},
    {"fail-status", &Settings::fail_status, 1, 0x7fff},
    {"fail-cns", &Settings::fail_cns, 0, 0xff},
};

/// docs/emulator.md names the drives that these are modelled on.
constexpr std::pair<std::string_view, std::string_view> profiles[] = {
    {"consumer", "version=1.3&mdts=9&controller-id=4&nn=1&management-pages=0&holes=unreported&self-test=1"},
    {"enterprise",
     "version=1.4&controller-id=65&nn=32&capacity=7681501126656&ns-granularity=8G&vfs=32&vf-off-status=0x411f&"
     "wzds=0&glss=1&self-test=1"},
    {"cloud", "version=1.0&mdts=6&nn=1&write-zeroes=off&dsm=0&holes=unreported&nguid=0&nuse=0"},
    {"protected", "version=1.2&metadata-size=8&pi=2&management-pages=0&holes=unreported&nuse=0"},
};
constexpr std::string_view common_to_profiles = "block-size=512&ralbas=0&glss=0&dae=0&self-test=0&verify=0";
constexpr std::string_view profile_option = "profile=";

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
  fail(ErrorKind::usage, "the emulator has no option '{}'; it has profile=NAME, {}", name, join(names, ", "));
}

void apply_switches(Settings& settings, std::string_view options) {
  for (const std::string_view item : split(options, '&')) {
    const std::size_t equals = item.find('=');
    if (!item.empty() && !item.starts_with(profile_option)) {
      apply(settings, find_switch(item.substr(0, equals)),
            equals == item.npos ? "1" : item.substr(equals + 1));
    }
  }
}

void apply_profile(Settings& settings, std::string_view wanted) {
  std::vector<std::string> names;
  for (const auto& [name, options] : profiles) {
    if (name == wanted) {
      apply_switches(settings, common_to_profiles);
      apply_switches(settings, options);
      return;
    }
    names.emplace_back(name);
  }
  fail(ErrorKind::usage, "the emulator's profile is one of {}; not '{}'", join(names, ","), wanted);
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
  const std::string_view options = mark == rest.npos ? "" : rest.substr(mark + 1);
  for (const std::string_view item : split(options, '&')) {
    if (item.starts_with(profile_option)) {
      apply_profile(settings, item.substr(profile_option.size()));
    }
  }
  apply_switches(settings, options);
  if (!std::has_single_bit(settings.block_size)) {
    fail(ErrorKind::usage, "the emulator's block-size must be a power of two, not {}", settings.block_size);
  }
  if (const unsigned least = settings.guard == "16" ? 8 : 16;
      settings.pi != 0 && settings.metadata_size < least) {
    fail(ErrorKind::usage, "the emulator's pi needs a metadata-size of {} or more", least);
  }
  if (settings.namespaces > settings.nn) {
    fail(ErrorKind::usage, "the emulator's nn is {}, too few for {} namespaces", settings.nn,
         settings.namespaces);
  }
  return settings;
}

}  // namespace nvmeext::emulator
