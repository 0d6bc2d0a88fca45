#pragma once

#include <functional>
#include <span>
#include <string_view>

#include "expr/graph.hpp"
#include "expr/lexer.hpp"

namespace epifront {

/// Gives the meaning of a name or a date, or throws ExpressionError.
using Resolver = std::function<Expr(const Token& token)>;

/// Adds the expression to `graph`. Throws ExpressionError.
Expr parse(std::span<const Token> tokens, Graph& graph, const Resolver& resolve);

/// Whether `tokens[index]` is one that `parse` would pass to its resolver.
bool needs_resolving(std::span<const Token> tokens, std::size_t index);

/// The words that the grammar keeps for itself.
bool is_keyword(std::string_view name);

}  // namespace epifront
