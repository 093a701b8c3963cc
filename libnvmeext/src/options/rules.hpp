// Which options go together, and with which kinds of endpoint. Every such rule is a row of one table.
#pragma once

#include <set>

#include "base/wording.hpp"
#include "options/request.hpp"

namespace nvmeext {

/// What may happen to the source during a copy.
enum class Consistency { at_rest, live, frozen, cut_over };
/// What is assumed of the destination's content.
enum class Start { fresh, update, known_zero };

/// The kind of copy that a request comes to.
struct Mode {
  Consistency consistency = Consistency::at_rest;
  bool rescues = false;
  Start start = Start::fresh;

  bool follows_writes() const {
    return consistency == Consistency::frozen || consistency == Consistency::cut_over;
  }
  bool accepts_changes() const { return consistency != Consistency::at_rest; }
};

/// What is true of a request. A fact is the key of an option that is set, "KEY=VALUE" for one that has
/// choices, or one of the phrases of rules.cpp for a kind of endpoint.
using Facts = std::set<std::string>;
Facts facts_of(const Request& request);

/// Where one of `when` holds, either none of `others` may hold, or one of them must.
struct Rule {
  enum Relation { excludes, needs };

  std::vector<std::string> when;
  Relation relation;
  std::vector<std::string> others;
  const char* reason = "";
  std::optional<Remedy> instead{};  ///< An option to use in the place of one of `others`.
};

std::span<const Rule> rule_table();
bool obeys_rules(const Facts& facts);

/// A usage error names every rule that the request breaks. It opens nothing.
Mode choose_mode(const Request& request, const Wording& wording);

}  // namespace nvmeext
