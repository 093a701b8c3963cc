#include "report/languages.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "options/rules.hpp"

namespace nvmeext {
namespace {

/// "--allocation scan", `allocation="scan"` or "allocation=scan".
std::string written_in(Language language, const std::string& name, const std::string& value) {
  if (language == Language::tool) {
    return value.empty() ? "--" + name : fmt::format("--{} {}", name, value);
  }
  return value.empty()                  ? name
         : language == Language::python ? fmt::format("{}=\"{}\"", name, value)
                                        : fmt::format("{}={}", name, value);
}

std::string c_flag_name(std::string key) {
  std::ranges::transform(key, key.begin(),
                         [](unsigned char letter) { return static_cast<char>(std::toupper(letter)); });
  return "NVMEEXT_" + key;
}

class RequestWording : public Wording {
 public:
  explicit RequestWording(const Request& request)
      : language_(request.options.language),
        operation_(request.operation),
        reads_snapshot_(request.source.format == "snapshot"),
        facts_(facts_of(request)) {}

  bool offers(const std::string& key) const override {
    if (key == "source_format") {
      return operation_ != operation::restore;
    }
    if (key == "source_parent") {
      // For a snapshot, the tool and C give that name to the parent of the new file.
      const Operations with_parent = language_ == Language::tool ? operation::restore | operation::verify
                                     : language_ == Language::c  ? ~operation::snapshot
                                                                 : ~0U;
      return reads_snapshot_ && (operation_ & with_parent) != 0;
    }
    Facts more = facts_;
    const bool is_new = more.insert(key).second;
    return is_new && find_option(key, operation_) != nullptr && obeys_rules(more);
  }

  std::string command(const std::string& name) const override {
    switch (language_) {
      case Language::tool: return fmt::format("'nvmeext {}'", name);
      case Language::c: return fmt::format("nvmeext_{}()", name);
      case Language::python: return fmt::format("nvmeext.{}()", name);
      case Language::cpp: break;
    }
    return Wording::command(name);
  }

 private:
  std::string name(const std::string& key, const std::string& value) const override {
    const OptionSpec* spec = find_option(key, ~0U);
    if (spec == nullptr) {
      return endpoint_member(key, value);
    }
    if (language_ == Language::tool) {
      return written_in(language_, spec->flag, value);
    }
    if (language_ == Language::c && spec->c_flag != 0) {
      // The caller may be using either the settings or the flags of nvmeext_options.
      return fmt::format("{}=true ({})", key, c_flag_name(key));
    }
    return spec->is_switch() ? key + (language_ == Language::python ? "=True" : "=true")
                             : written_in(language_, key, value);
  }

  std::string endpoint_member(const std::string& key, const std::string& value) const {
    const bool format = key == "source_format";
    const std::string member = format ? "format" : "parent";
    switch (language_) {
      case Language::tool: return written_in(language_, format ? "from" : member, value);
      case Language::c: return written_in(language_, format ? key : member, value);
      case Language::python:
        return fmt::format("Endpoint({})", written_in(language_, member, value.empty() ? "..." : value));
      case Language::cpp: break;
    }
    return "the source's " + written_in(language_, member, value);
  }

  Language language_;
  Operations operation_;
  bool reads_snapshot_;
  Facts facts_;
};

}  // namespace

std::shared_ptr<const Wording> wording_for(const Request& request) {
  return std::make_shared<RequestWording>(request);
}

}  // namespace nvmeext
