package server

import (
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/near"
	"github.com/zentodo/zentodo/internal/engine"
	"github.com/zentodo/zentodo/internal/server/settings"
)

// warnOfUnknownNames holds the settings that name a part of the policy to the
// policy in force.
func (s *server) warnOfUnknownNames() {
	names := engine.Of(s.builtin).Policy().Names("todo")
	warn := func(message, name string, known []string) {
		details := []any{"name", name}
		if meant, ok := near.Miss(name, known); ok {
			details = append(details, "did_you_mean", meant)
		}
		s.log.Warn(message, details...)
	}
	// Requests and references may bring any type or property, so only a near miss tells.
	for _, name := range s.settings.WritableTypes {
		if _, missed := near.Miss(name, names.Types); missed && name != "user" {
			warn("WRITABLE_TYPES has a type that the policy does not name", name, names.Types)
		}
	}
	isBuiltin := func(entry settings.PDP) bool { return entry.Host == settings.Builtin }
	if !slices.ContainsFunc(slices.Collect(maps.Values(s.settings.PDPs)), isBuiltin) {
		return // Another policy decides on todos and tokens.
	}
	if action := s.settings.TodoVisibleAction; action != "" && !slices.Contains(names.Actions, action) {
		warn("TODO_VISIBLE_ACTION is an action that the policy does not name for todos, so every list may be empty", action, names.Actions)
	}
	checkClaims := func(setting string, claims map[string]string) {
		var sent []string
		for property := range claims {
			sent = append(sent, strings.TrimSuffix(property, "[]"))
		}
		for _, name := range slices.Sorted(slices.Values(sent)) {
			if meant, missed := near.Miss(name, names.SubjectProperties); missed && !slices.Contains(sent, meant) {
				warn(setting+" sends a property that the policy does not read on the subject", name, names.SubjectProperties)
			}
		}
	}
	checkClaims("SUBJECT_CLAIMS", s.settings.SubjectClaims)
	for _, provider := range s.settings.MoreIssuers {
		checkClaims("MORE_ISSUERS", provider.Claims)
	}
}
