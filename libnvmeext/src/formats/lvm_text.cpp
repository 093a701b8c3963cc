#include "formats/lvm_text.hpp"

#include <charconv>
#include <set>

#include "formats/reader.hpp"

namespace nvmeext::formats::lvm {
namespace {

constexpr const char* malformed = "its metadata is malformed";

class Parser {
 public:
  explicit Parser(std::string_view text) : left_(text.substr(0, text.find('\0'))) {}

  Section section(std::string_view name, int depth) {
    require(depth < 16, malformed);
    Section result{name};
    std::set<std::string_view> keys;
    while (depth == 0 ? !at_end() : !accept('}')) {
      const std::string_view key = word();
      require(keys.insert(key).second, malformed);
      if (accept('{')) {
        result.sections.push_back(section(key, depth + 1));
      } else {
        require(accept('='), malformed);
        result.settings[key] = accept('[') ? list() : Values{word()};
      }
    }
    return result;
  }

 private:
  std::string_view take(std::size_t length) {
    const std::string_view taken = left_.substr(0, length);
    left_.remove_prefix(taken.size());
    return taken;
  }

  /// Passes over spaces and comments.
  bool at_end() {
    for (take(left_.find_first_not_of(" \t\r\n")); left_.starts_with('#');
         take(left_.find_first_not_of(" \t\r\n"))) {
      take(left_.find('\n'));
    }
    return left_.empty();
  }

  bool accept(char mark) { return !at_end() && left_[0] == mark && !take(1).empty(); }

  std::string_view word() {
    if (!accept('"')) {
      const std::string_view bare = take(left_.find_first_of(" \t\r\n#={}[],\""));
      require(!bare.empty(), malformed);
      return bare;
    }
    std::size_t length = 0;
    while (length < left_.size() && left_[length] != '"') {
      length += left_[length] == '\\' ? 2 : 1;
    }
    require(length < left_.size(), malformed);
    return take(length + 1).substr(0, length);
  }

  Values list() {
    Values values;
    while (!accept(']')) {
      require(values.empty() || accept(','), malformed);
      values.push_back(word());
    }
    return values;
  }

  std::string_view left_;
};

}  // namespace

const Values& Section::list(std::string_view key) const {
  const auto found = settings.find(key);
  require(found != settings.end(), malformed);
  return found->second;
}

std::string_view Section::text(std::string_view key) const {
  const Values& values = list(key);
  require(values.size() == 1, malformed);
  return values[0];
}

std::uint64_t Section::number(std::string_view key) const { return number_of(text(key)); }

bool Section::lists(std::string_view key, std::string_view value) const {
  return settings.contains(key) && std::find(list(key).begin(), list(key).end(), value) != list(key).end();
}

const std::vector<Section>& Section::sections_in(std::string_view key) const {
  static const std::vector<Section> none;
  const auto found = std::find_if(sections.begin(), sections.end(),
                                  [&](const Section& section) { return section.name == key; });
  return found != sections.end() ? found->sections : none;
}

Section parse(std::string_view text) { return Parser(text).section({}, 0); }

std::uint64_t number_of(std::string_view value) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(value.data(), value.data() + value.size(), number);
  require(error == std::errc() && end == value.data() + value.size(), malformed);
  return number;
}

}  // namespace nvmeext::formats::lvm
