#include "options/rules.hpp"

#include <algorithm>

#include "base/fail.hpp"
#include "base/text.hpp"
#include "endpoint/resolve.hpp"

namespace nvmeext {
namespace {

// The kinds of endpoint, each as it stands in a message.
constexpr const char* raw_input = "a raw stream as the source";
constexpr const char* snapshot_input = "a snapshot that is read from a stream";
constexpr const char* raw_output = "a raw stream as the destination";
constexpr const char* new_image = "a new disk image as the destination";
constexpr const char* snapshot_output = "a snapshot as the destination";
constexpr const char* compared_stream = "a stream as the second side";
constexpr const char* passed_on_snapshot = "a snapshot stream that is not restored to a disk or a file";
constexpr const char* any_comparison = "a comparison";
constexpr const char* several_maps = "more than one map file";

void add_endpoint_facts(const Request& request, Facts& facts) {
  if (is_stream(request.source)) {
    facts.insert(request.source.format == "snapshot" ? snapshot_input : raw_input);
  }
  if (facts.contains(snapshot_input) && request.destination &&
      (request.operation == operation::verify || is_stream(*request.destination))) {
    facts.insert(passed_on_snapshot);
  }
  if (!request.destination) {
    return;
  }
  if (request.operation == operation::snapshot) {
    facts.insert(snapshot_output);
  } else if (request.operation == operation::verify) {
    facts.insert(any_comparison);
    if (is_stream(*request.destination)) {
      facts.insert(compared_stream);
    }
  } else if (is_stream(*request.destination)) {
    facts.insert(raw_output);
  } else if (request.makes_file() && is_image(*request.destination)) {
    facts.insert(new_image);
  }
}

std::vector<std::string> among(const std::vector<std::string>& names, const Facts& facts) {
  std::vector<std::string> found;
  std::copy_if(names.begin(), names.end(), std::back_inserter(found),
               [&](const std::string& name) { return facts.contains(name); });
  return found;
}

bool is_broken(const Rule& rule, const Facts& facts) {
  return !among(rule.when, facts).empty() &&
         among(rule.others, facts).empty() == (rule.relation == Rule::needs);
}

std::string in_words(std::vector<std::string> facts, const Wording& wording) {
  for (std::string& fact : facts) {
    if (fact.find(' ') == std::string::npos) {
      const std::size_t equals = std::min(fact.find('='), fact.size());
      fact = wording.option(fact.substr(0, equals), fact.substr(std::min(equals + 1, fact.size())));
    }
  }
  return join(facts, " or ");
}

std::string complaint(const Rule& rule, const Facts& facts, const Wording& wording) {
  const bool needs = rule.relation == Rule::needs;
  std::string text = fmt::format("{} {} {}", in_words({among(rule.when, facts).front()}, wording),
                                 needs ? "needs" : "cannot be combined with",
                                 in_words(needs ? rule.others : among(rule.others, facts), wording));
  if (*rule.reason != '\0') {
    text += fmt::format(", because {}", rule.reason);
  }
  if (rule.instead) {
    text += fmt::format("; {} in its place {}", wording.option(rule.instead->key), rule.instead->effect);
  }
  return text;
}

}  // namespace

std::span<const Rule> rule_table() {
  const std::vector<std::string> following{"consistent", "cutover"};
  const std::vector<std::string> map_files{"map_file", "partition_maps"};
  const std::vector<std::string> input_streams{raw_input, snapshot_input};
  constexpr auto excludes = Rule::excludes;
  constexpr auto needs = Rule::needs;
  static const std::vector<Rule> table{
      {{"consistent"}, excludes, {"cutover"}},
      {following, excludes, {"live", "salvage", "map_file", "partition_maps"}},
      {following,
       excludes,
       {"resume_file"},
       "no write is followed between two runs",
       Remedy{"update", "continues from what the destination already holds"}},
      {following,
       excludes,
       {raw_output},
       "a raw stream cannot be written twice; send a snapshot through the pipe"},
      {{"max_pause_ms", "standby"}, needs, following},
      {{"salvage_map"}, needs, {"salvage"}},
      {{"update"}, excludes, {"destination_is_zero"}, "they contradict each other"},
      {{"sparse=always"},
       excludes,
       {"zeroing=write-zeroes", "zeroing=written"},
       "they contradict each other"},
      {{"verify", "update"}, excludes, {raw_output}, "a stream cannot be read back"},
      {{"resume_file"}, excludes, {raw_input, snapshot_input, raw_output}, "a stream cannot be resumed"},
      {{"resume_file"}, excludes, {new_image}, "only a raw file can be resumed"},
      {{"fit"},
       excludes,
       {raw_input, passed_on_snapshot},
       "fitting reads both ends of the source before it writes; store it as a file first"},
      {{"fit"}, excludes, {snapshot_output}, "a snapshot is fitted when it is restored"},
      {{raw_input},
       excludes,
       {snapshot_output, new_image},
       "that needs the source's size at the start, which a raw stream does not give"},
      {{any_comparison},
       excludes,
       {compared_stream},
       "a stream can be compared only as the source; swap the two"},
      {{"allocation=map"}, needs, map_files},
      {map_files, excludes, {"allocation=lba-status", "allocation=extents", "allocation=scan"}},
      {input_streams,
       excludes,
       {"allocation=filesystem", "partition_maps", several_maps},
       "a stream can be read only once"},
      {{snapshot_input}, excludes, {"map_file"}, "a stream can be read only once"}};
  return table;
}

Facts facts_of(const Request& request) {
  const AnyOptions& options = request.options;
  Facts facts;
  for (const OptionSpec& spec : option_table()) {
    if (differs_from_default(options, spec)) {
      facts.insert(spec.key);
    }
  }
  // The table has no member for these.
  facts.insert(std::string("allocation=") + to_string(options.allocation.method));
  facts.insert(std::string("zeroing=") + to_string(options.zeroing));
  facts.insert(options.sparse_always ? "sparse=always" : "sparse=auto");
  for (const MapFile& map : options.allocation.maps) {
    facts.insert(map.partition == 0 ? "map_file" : "partition_maps");
  }
  if (options.allocation.maps.size() > 1) {
    facts.insert(several_maps);
  }
  if (options.standby) {
    facts.insert("standby");
  }
  if (options.cutover) {
    facts.insert("cutover");
  }
  add_endpoint_facts(request, facts);
  return facts;
}

bool obeys_rules(const Facts& facts) {
  return std::ranges::none_of(rule_table(), [&](const Rule& rule) { return is_broken(rule, facts); });
}

Mode choose_mode(const Request& request, const Wording& wording) {
  const Facts facts = facts_of(request);
  std::vector<std::string> complaints;
  for (const Rule& rule : rule_table()) {
    if (is_broken(rule, facts)) {
      complaints.push_back(complaint(rule, facts, wording));
    }
  }
  if (!complaints.empty()) {
    fail(ErrorKind::usage, "{}", join(complaints, ". Also, "));
  }
  const AnyOptions& options = request.options;
  return {.consistency = options.consistent ? Consistency::frozen
                         : options.cutover  ? Consistency::cut_over
                         : options.live     ? Consistency::live
                                            : Consistency::at_rest,
          .rescues = options.salvage,
          .start = options.update                ? Start::update
                   : options.destination_is_zero ? Start::known_zero
                                                 : Start::fresh};
}

}  // namespace nvmeext
