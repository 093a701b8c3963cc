// The functions that take the struct nvmeext_options.
#include <nvmeext/nvmeext.hpp>

#include "boundary.hpp"
#include "calls/copies.hpp"
#include "operations/map_walk.hpp"
#include "operations/run.hpp"
#include "report.hpp"
#include "report/documents.hpp"

using namespace nvmeext;
using namespace nvmeext::c;

// NOLINTNEXTLINE(readability-identifier-naming): the name is C's.
struct nvmeext_walk {
  MapWalk walk;
  std::uint32_t block_size = walk.report().plan.source.block_size;
};

namespace {

/// A caller's options, as each operation takes them.
class Given {
 public:
  /// `function` is for messages.
  Given(const nvmeext_options* options, Operations operations, const char* function, bool has_destination)
      : c_(read_struct(options, offsetof(nvmeext_options, cutover))),
        operations_(operations),
        function_(function) {
    std::uint64_t unknown = c_.flags;
    for (const OptionSpec& spec : option_table()) {
      unknown &= (spec.operations & operations) != 0 ? ~spec.c_flag : UINT64_MAX;
    }
    if (unknown != 0 || c_.reserved != 0) {
      fail(ErrorKind::usage, "this operation does not have the flags {:#x}, or 'reserved' is not 0", unknown);
    }
    take_values();
    take_callbacks();
    if (!has_destination && !optional_text(c_.destination_format).empty()) {
      ignore("destination_format");
    }
    if (!has_destination && c_.destination_nsid != 0) {
      ignore("destination_nsid");
    }
  }

  Endpoint source(const char* name) const {
    return {required_text(name, "source"), unless_zero(c_.source_nsid), optional_text(c_.source_format),
            operations_ != operation::snapshot ? optional_text(c_.parent) : ""};
  }

  Endpoint destination(const char* name) const {
    return {required_text(name, "destination"), unless_zero(c_.destination_nsid),
            optional_text(c_.destination_format)};
  }

  const AnyOptions& options() const { return options_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  /// Released programs pass one struct to every function, so this cannot be an error.
  void ignore(const char* member) {
    warnings_.push_back(fmt::format("{}() ignores the member '{}' of nvmeext_options", function_, member));
    if (c_.on_warning != nullptr) {
      c_.on_warning(warnings_.back().c_str(), c_.context);
    }
  }

  /// For a member that is set: its line of the table, if the operation has it.
  const OptionSpec* option_for(const char* member) {
    const OptionSpec* spec = find_option(member, operations_);
    if (spec == nullptr) {
      ignore(member);
    }
    return spec;
  }

  void take_values() {
    const auto set = [&](const char* key, const std::string& text) {
      if (const OptionSpec* spec = text.empty() ? nullptr : option_for(key)) {
        set_option(options_, *spec, text, key);
      }
    };
    const auto number = [](auto value) { return value != 0 ? std::to_string(value) : ""; };
    options_.language = Language::c;
    for (const OptionSpec& spec : option_table()) {
      set(spec.key, (c_.flags & spec.c_flag) != 0 ? "on" : "");
    }
    set("allocation", optional_text(c_.allocation));
    set("parent", operations_ == operation::snapshot ? optional_text(c_.parent) : "");
    set("resume_file", optional_text(c_.resume_file));
    set("salvage_map", optional_text(c_.salvage_map));
    set("zeroing", optional_text(c_.zeroing));
    set("rate_limit_bytes", number(c_.rate_limit_bytes));
    set("queue_depth", number(c_.queue_depth));
    set("request_size_bytes", number(c_.request_size_bytes));
    set("threads", number(c_.threads));
    set("level", c_.level == -1 ? "0" : number(c_.level));
    set("max_pause_ms", c_.max_pause_ms != 0 ? number(c_.max_pause_ms) + "ms" : "");
    if (c_.map_file != nullptr) {
      options_.allocation.maps.push_back({c_.map_file, c_.map_partition});
    } else if (c_.map_partition != 0) {
      ignore("map_partition");
    }
  }

  void take_callbacks() {
    if (const OptionSpec* spec = c_.cutover != nullptr ? option_for("cutover") : nullptr) {
      std::get<OptionSpec::Callback>(spec->target)(options_, [c = c_] { return c.cutover(c.context); });
    }
    options_.on_progress = [c = c_](const Progress& now) {
      const nvmeext_progress progress{sizeof progress, now.phase, now.done_bytes, now.total_bytes.value_or(0),
                                      now.seconds,     now.round};
      return c.on_progress == nullptr || c.on_progress(&progress, c.context);
    };
    if (c_.on_warning != nullptr) {
      options_.on_warning = [c = c_](const std::string& text) { c.on_warning(text.c_str(), c.context); };
    }
  }

  nvmeext_options c_;
  Operations operations_;
  const char* function_;
  AnyOptions options_;
  std::vector<std::string> warnings_;
};

struct Entry {
  const char* function;
  Operations operations;
  bool has_destination = true;
};

nvmeext_result operate(const Entry& entry, const nvmeext_options* options, nvmeext_report** into,
                       nvmeext_error** error, const std::function<FullReport(const Given&)>& work) {
  return guarded(error, [&] {
    if (into != nullptr) {
      *into = nullptr;
    }
    const Given given(options, entry.operations, entry.function, entry.has_destination);
    Answer answer = copy_answer([&] { return work(given); });
    for (const std::string& warning : given.warnings()) {
      answer.document.at("warnings").push_back(warning);
    }
    deliver(std::move(answer), into);
  });
}

}  // namespace

nvmeext_result nvmeext_clone(const char* source, const char* destination, const nvmeext_options* options,
                             nvmeext_report** report, nvmeext_error** error) {
  return operate({__func__, operation::clone}, options, report, error, [&](const Given& given) {
    return perform_clone(given.source(source), given.destination(destination), given.options());
  });
}

nvmeext_result nvmeext_verify(const char* source, const char* destination, const nvmeext_options* options,
                              nvmeext_report** report, nvmeext_error** error) {
  return operate({__func__, operation::verify}, options, report, error, [&](const Given& given) {
    return perform_verify(given.source(source), given.destination(destination), given.options());
  });
}

nvmeext_result nvmeext_snapshot(const char* source, const char* file, const nvmeext_options* options,
                                nvmeext_report** report, nvmeext_error** error) {
  return operate({__func__, operation::snapshot, false}, options, report, error, [&](const Given& given) {
    return perform_snapshot(given.source(source), required_text(file, "file"), given.options());
  });
}

nvmeext_result nvmeext_restore(const char* file, const char* destination, const nvmeext_options* options,
                               nvmeext_report** report, nvmeext_error** error) {
  return operate({__func__, operation::clone}, options, report, error, [&](const Given& given) {
    return perform_restore(given.source(file), given.destination(destination), given.options());
  });
}

nvmeext_result nvmeext_verify_snapshot(const char* file, const char* destination,
                                       const nvmeext_options* options, nvmeext_report** report,
                                       nvmeext_error** error) {
  return operate({__func__, operation::verify, destination != nullptr}, options, report, error,
                 [&](const Given& given) {
                   return perform_verify_snapshot(
                       given.source(file),
                       destination != nullptr ? std::optional(given.destination(destination)) : std::nullopt,
                       given.options());
                 });
}

nvmeext_result nvmeext_describe_snapshot_json(const char* file, char** json, nvmeext_error** error) {
  return guarded(
      error, [&] { hand_out(dump_document(to_json(inspect_snapshot(required_text(file, "file")))), json); });
}

nvmeext_result nvmeext_walk_open(const char* source, const nvmeext_options* options, nvmeext_walk** walk,
                                 nvmeext_error** error) {
  return guarded(error, [&] {
    nvmeext_walk*& target = required(walk, "walk") = nullptr;
    const Given given(options, operation::map, "nvmeext_walk_open", false);
    target = new nvmeext_walk{MapWalk(given.source(source), given.options())};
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
