#include <nlohmann/json.hpp>

#include <nvmeext/nvmeext.hpp>

#include "boundary.hpp"
#include "copy/describe.hpp"
#include "options/option_table.hpp"
#include "report/documents.hpp"

using namespace nvmeext;
using namespace nvmeext::c;

// NOLINTBEGIN(readability-identifier-naming): the names are C's.
struct nvmeext_report {
  Report report;
  std::string json;
};

struct nvmeext_walk {
  ExtentWalk walk;
  std::uint32_t block_size = walk.report().plan.source.block_size;
};
// NOLINTEND(readability-identifier-naming)

namespace {

/// A caller's options, as each operation takes them.
class Given {
 public:
  Given(const nvmeext_options* options, Operations operations)
      : c_(read_struct(options, offsetof(nvmeext_options, cutover))), operations_(operations) {
    std::uint64_t unknown = c_.flags;
    for (const OptionSpec& spec : option_table()) {
      unknown &= (spec.operations & operations) != 0 ? ~spec.c_flag : UINT64_MAX;
    }
    if (unknown != 0 || c_.reserved != 0) {
      fail(ErrorKind::usage, "this operation does not have the flags {:#x}, or 'reserved' is not 0", unknown);
    }
  }

  Endpoint source(const char* name, bool with_parent = true) const {
    return {required_text(name, "source"), unless_zero(c_.source_nsid), optional_text(c_.source_format),
            with_parent ? optional_text(c_.parent) : ""};
  }

  Endpoint destination(const char* name) const {
    return {required_text(name, "destination"), unless_zero(c_.destination_nsid),
            optional_text(c_.destination_format)};
  }

  AnyOptions options() const {
    AnyOptions options;
    const auto set = [&](const char* key, const std::string& text) {
      if (const OptionSpec* spec = find_option(key, operations_); spec != nullptr && !text.empty()) {
        set_option(options, *spec, text, key);
      }
    };
    const auto number = [](auto value) { return value != 0 ? std::to_string(value) : ""; };
    for (const OptionSpec& spec : option_table()) {
      set(spec.key, (c_.flags & spec.c_flag) != 0 ? "on" : "");
    }
    set("allocation", optional_text(c_.allocation));
    set("parent", optional_text(c_.parent));
    set("resume_file", optional_text(c_.resume_file));
    set("salvage_map", optional_text(c_.salvage_map));
    set("zeroing", optional_text(c_.zeroing));
    set("rate_limit_bytes", number(c_.rate_limit_bytes));
    set("queue_depth", number(c_.queue_depth));
    set("request_size_bytes", number(c_.request_size_bytes));
    set("threads", number(c_.threads));
    set("level", c_.level == -1 ? "0" : number(c_.level));
    set("max_pause_ms", c_.max_pause_ms != 0 ? number(c_.max_pause_ms) + "ms" : "");
    if (c_.cutover != nullptr) {
      options.cutover = [c = c_] {
        if (!c.cutover(c.context)) {
          fail(ErrorKind::io, "the cut-over callback failed");
        }
      };
    }
    if (c_.map_file != nullptr) {
      options.allocation.maps.push_back({c_.map_file, c_.map_partition});
    }
    options.on_progress = [c = c_](const Progress& now) {
      const nvmeext_progress progress{sizeof progress, now.phase, now.done_bytes, now.total_bytes.value_or(0),
                                      now.seconds,     now.round};
      return c.on_progress == nullptr || c.on_progress(&progress, c.context);
    };
    if (c_.on_warning != nullptr) {
      options.on_warning = [c = c_](const std::string& text) { c.on_warning(text.c_str(), c.context); };
    }
    return options;
  }

 private:
  nvmeext_options c_;
  Operations operations_;
};

/// Differences and unreadable blocks are results too, so that a caller who checks the result alone is safe.
nvmeext_result operate(const nvmeext_options* options, Operations operations, nvmeext_report** into,
                       nvmeext_error** error, const std::function<Report(const Given&)>& work) {
  return guarded(error, [&] {
    Report report;
    if (into != nullptr) {
      *into = nullptr;
    }
    try {
      report = work(Given(options, operations));
    } catch (const DifferenceError& difference) {
      report = difference.report();
    }
    if (into != nullptr) {
      *into = new nvmeext_report{report, dump_document(to_json(report))};
    }
    if (report.equal == false) {
      throw DifferenceError(report);
    }
    if (!report.unreadable.empty()) {
      throw Unreadable(ErrorKind::io, describe_unreadable(report));
    }
  });
}

}  // namespace

nvmeext_result nvmeext_clone(const char* source, const char* destination, const nvmeext_options* options,
                             nvmeext_report** report, nvmeext_error** error) {
  return operate(options, operation::clone, report, error, [&](const Given& given) {
    return clone(given.source(source), given.destination(destination), given.options());
  });
}

nvmeext_result nvmeext_verify(const char* source, const char* destination, const nvmeext_options* options,
                              nvmeext_report** report, nvmeext_error** error) {
  return operate(options, operation::verify, report, error, [&](const Given& given) {
    return verify(given.source(source), given.destination(destination), given.options());
  });
}

nvmeext_result nvmeext_snapshot(const char* source, const char* file, const nvmeext_options* options,
                                nvmeext_report** report, nvmeext_error** error) {
  return operate(options, operation::snapshot, report, error, [&](const Given& given) {
    return snapshot(given.source(source, false), required_text(file, "file"), given.options().for_snapshot());
  });
}

nvmeext_result nvmeext_restore(const char* file, const char* destination, const nvmeext_options* options,
                               nvmeext_report** report, nvmeext_error** error) {
  return operate(options, operation::clone, report, error, [&](const Given& given) {
    return restore(given.source(file), given.destination(destination), given.options());
  });
}

nvmeext_result nvmeext_verify_snapshot(const char* file, const char* destination,
                                       const nvmeext_options* options, nvmeext_report** report,
                                       nvmeext_error** error) {
  return operate(options, operation::verify, report, error, [&](const Given& given) {
    return verify_snapshot(
        given.source(file),
        destination != nullptr ? std::optional(given.destination(destination)) : std::nullopt,
        given.options());
  });
}

nvmeext_result nvmeext_describe_snapshot_json(const char* file, char** json, nvmeext_error** error) {
  return guarded(
      error, [&] { hand_out(dump_document(to_json(describe_snapshot(required_text(file, "file")))), json); });
}

uint64_t nvmeext_report_bytes_read(const nvmeext_report* report) { return report->report.bytes_read; }
uint64_t nvmeext_report_bytes_written(const nvmeext_report* report) { return report->report.bytes_written; }
uint64_t nvmeext_report_bytes_zeroed(const nvmeext_report* report) { return report->report.bytes_zeroed; }
const char* nvmeext_report_json(const nvmeext_report* report) { return report->json.c_str(); }
void nvmeext_report_free(nvmeext_report* report) { delete report; }

nvmeext_result nvmeext_walk_open(const char* source, const nvmeext_options* options, nvmeext_walk** walk,
                                 nvmeext_error** error) {
  return guarded(error, [&] {
    nvmeext_walk*& target = required(walk, "walk") = nullptr;
    const Given given(options, operation::map);
    target = new nvmeext_walk{ExtentWalk(given.source(source), given.options())};
  });
}

uint32_t nvmeext_walk_block_size(const nvmeext_walk* walk) { return walk->block_size; }

nvmeext_result nvmeext_walk_next(nvmeext_walk* walk, nvmeext_extent* extent, nvmeext_error** error) {
  return guarded(error, [&] {
    nvmeext_extent& target = required(extent, "extent") = {};
    const Extent next = required(walk, "walk").walk.next().value_or(Extent{});
    target = {next.slba, next.blocks};
  });
}

void nvmeext_walk_close(nvmeext_walk* walk) { delete walk; }
