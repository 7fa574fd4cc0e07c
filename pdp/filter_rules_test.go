package pdp_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// tableGrammar makes conditions: each <NAME> is one of its forms.
var tableGrammar = map[string][]string{
	"TEST": {
		"<ROWTEXT> <EQ> <TEXT>", "<TEXT> <EQ> <ROWTEXT>", "<ROWNUMBER> <ORDER> <NUMBER>", "<NUMBER> <ORDER> <ROWNUMBER>",
		"<ROWFLAG>", "<ROWFLAG> <EQ> <FLAG>", "<ROWTEXT> like <PATTERN>", "<ROWTEXT> like <PATTERN>", "resource has <ATTRIBUTE>",
		"<SET>", "<SET>", "<SET>", "<ENTITIES>", "<ENTITIES>", "<RELATED>", "<KNOWN>", "<GUARDED>", "<GUARDED>", "<OWNED>", "<ODD>",
	},
	"SET": {
		"<ROWSET>.contains(<TEXT>)", "<TEXTS>.contains(<ROWTEXT>)", "<ROWSET>.<ALLANY>(<TEXTS>)", "<TEXTS>.<ALLANY>(<ROWSET>)",
		"[<NUMBER>, <VALUE>].contains(<ROWNUMBER>)", "[<VALUE>, <VALUE>].contains(<COLUMN>)", "<ROWSET>.<ALLANY>([<TEXT>, <VALUE>])",
	},
	"ENTITIES": {
		"resource in folder::<ID>", "resource in [folder::<ID>, <ROWTYPE>::<ID>]", "resource <EQ> <ROWTYPE>::<ID>", "resource <EQ> principal",
		"principal in resource", "resource is <ROWTYPE> in folder::<ID>", "resource in principal", "resource <EQ> principal.boss",
		"[<ROWTYPE>::<ID>, principal].contains(resource)",
	},
	"KNOWN": {
		"context.flag", "principal.flag", "principal in group::<ID>", "principal in folder::<ID>.view", "principal has <ATTRIBUTE>",
		"principal has dept && principal.dept == <TEXT>", "context.number > 0", "resource is doc",
		"principal.boss has dept", "principal.boss.id <EQ> <ID>", "principal has cents && principal.cents > 0",
	},
	"GUARDED": {
		"resource has title && resource.title <EQ> <TEXT>", "resource has cents && resource.cents <ORDER> <NUMBER>",
		"resource has open && resource.open", "resource has tags && resource.tags.contains(<TEXT>)", "!(resource has dept) || resource.dept <EQ> <TEXT>",
	},
	// Wrong types, and forms that a filter may refuse but must not get wrong.
	"ODD": {"<WRONG>", "<WRONG>", "<WRONG>", "<HARD>"},
	"WRONG": {
		"<COLUMN> <EQ> <VALUE>", "<COLUMN> <ORDER> <VALUE>", "<COLUMN>", "<COLUMN> like <PATTERN>", "<COLUMN>.contains(<VALUE>)",
		"<COLUMN>.<ALLANY>(<VALUE>)", "<VALUE>.contains(<COLUMN>)", "<COLUMN> in folder::<ID>", "principal in <COLUMN>", "resource in <VALUE>",
	},
	"HARD": {
		"<COLUMN> <EQ> <COLUMN>", "<ROWNUMBER> <ORDER> <ROWNUMBER>", "<ROWTEXT> <EQ> <ROWTEXT>", "<ROWSET>.contains(<ROWTEXT>)", "<ROWSET> <EQ> <TEXTS>",
		"<ROWSET>.<ALLANY>(<ROWSET>)", "<ROWNUMBER> + <NUMBER> > 0", "<COLUMN>.isEmpty()", "<ROWSET>.isEmpty()", "(<TEST>) <EQ> <FLAG>",
		"(if <TEST> then <ROWTEXT> else <TEXT>) <EQ> <TEXT>", "(if <TEST> then <COLUMN> else <VALUE>) <ORDER> <NUMBER>", "[<ROWTEXT>, <TEXT>].contains(<TEXT>)",
		"<COLUMN> has id", "<COLUMN>.id <EQ> <ID>", "resource.hasTag(<TEXT>)", "<COLUMN> is user", "resource.unlisted", "{a: <COLUMN>}.a <EQ> <VALUE>",
		"resource in folder::<ID>.view", "resource.owner in doc::<ID>.view", "resource.owner.flag", "resource.owner has flag", "principal in resource.home.view",
		"<ROWTYPE>::<ID> has title", "<ROWTYPE>::<ID>.open", "<ROWTYPE>::<ID> has id",
	},
	"ROWTEXT":   {"resource.title", "resource.title", "resource.dept", "resource.id"},
	"ROWNUMBER": {"resource.cents", "resource.cents", "resource.rank"},
	"ROWFLAG":   {"resource.open", "resource.done"},
	"ROWSET":    {"resource.tags", "resource.labels"},
	"COLUMN":    {"resource.<ATTRIBUTE>"},
	"ATTRIBUTE": {"id", "title", "dept", "owner", "home", "cents", "rank", "price", "open", "tags", "readers", "absent"},
	"TEXT":      {"<STRING>", "<STRING>", "<STRING>", "principal.text", "principal.id", "context.text"},
	"NUMBER":    {"<LONG>", "<LONG>", "principal.number", "context.number"},
	"FLAG":      {"true", "false", "context.flag", "principal.flag"},
	"TEXTS":     {"[<TEXT>]", "[<TEXT>, <TEXT>]", "[<STRING>, <STRING>, <STRING>]", "[]", "principal.texts", "context.texts"},
	"VALUE":     {"<TEXT>", "<NUMBER>", "<FLAG>", "<TEXTS>", "principal", `decimal("1.0")`, "context.absent", `"1"`},
	"EQ":        {"==", "==", "!="},
	"ORDER":     {"<", "<=", ">", ">=", "==", "!="},
	"ALLANY":    {"containsAll", "containsAny"},
	"PERMITTED": {"view", "view", "edit", "viewer", "banned"},
	// A schema makes entities and decimals of these columns.
	"TYPED": {
		"resource.owner <EQ> principal", "resource.owner <EQ> principal.boss", "resource.readers.contains(principal)", "principal in resource.readers",
		"resource.owner in group::<ID>", "resource.home in folder::<ID>", "principal in resource.home", "principal in resource.owner",
		`resource.price <EQ> decimal("1.0")`, `resource.price <EQ> user::<ID>`, `resource.owner <EQ> color::<ID>`,
		"resource.owner in folder::<ID>.view", "principal in resource.home.view", "resource.readers.contains(resource.owner)",
		"resource.readers.<ALLANY>([principal, user::<ID>])", "resource.owner <EQ> <ID>",
	},
	"UNTYPED": {"resource.owner <EQ> principal.id", "resource.readers.contains(principal.id)", "resource.owner <EQ> principal.boss.id"},
}

var tableSymbol = regexp.MustCompile(`<[A-Z]+>`)

func sortedKeys(m map[string]any) []string { return slices.Sorted(maps.Keys(m)) }

var cedarEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (w *tableWorld) expand(form string) string {
	return tableSymbol.ReplaceAllStringFunc(form, func(symbol string) string {
		name := strings.Trim(symbol, "<>")
		switch name {
		case "STRING":
			return `"` + cedarEscapes.Replace(w.text()) + `"`
		case "ID":
			return `"` + cedarEscapes.Replace(w.id()) + `"`
		case "LONG":
			return fmt.Sprint(w.number())
		case "PATTERN":
			part := func() string { return strings.ReplaceAll(cedarEscapes.Replace(w.text()), "*", `\*`) }
			return `"` + w.pick(part(), part()+"*", "*"+part(), "*"+part()+"*", part()+"*"+part(), "*"+part()+"**"+part()+"*") + `"`
		case "ROWTYPE":
			return w.on
		case "RELATED":
			if w.on != "doc" && !w.oneIn(10) {
				return w.expand("<GUARDED>")
			}
			relation := w.expand("<PERMITTED>")
			guard := w.pick("", "", "resource has "+relation+" && ", "!(resource has "+relation+") || ")
			return guard + w.pick("principal", "principal", "principal.boss") + " in resource." + relation
		case "OWNED":
			if name = "UNTYPED"; w.typed {
				name = "TYPED"
			}
		}
		return w.expand(w.pick(tableGrammar[name]...))
	})
}

func (w *tableWorld) condition(depth int) string {
	if depth == 0 {
		return "(" + w.expand("<TEST>") + ")"
	}
	part := func() string { return w.condition(w.IntN(depth)) }
	switch w.IntN(7) {
	case 0, 1:
		return "(" + part() + " && " + part() + ")"
	case 2, 3:
		return "(" + part() + " || " + part() + ")"
	case 4, 5:
		return "(!" + part() + ")"
	}
	return "(if " + part() + " then " + part() + " else " + part() + ")"
}

func (w *tableWorld) tableRule(forbids bool) string {
	rule, principal, action, resource := "permit", "principal", "action", "resource is <ROWTYPE>"
	if forbids {
		rule = "forbid"
	}
	switch w.IntN(24) {
	case 0:
		principal = w.pick("principal == user::<ID>", "principal in group::<ID>", "principal is user")
	case 1:
		action = w.pick(`action == Action::"view"`, `action in [Action::"edit"]`)
	case 2, 3:
		resource = w.pick("resource == <ROWTYPE>::<ID>", "resource in folder::<ID>", "resource is <ROWTYPE> in folder::<ID>")
	case 4, 5:
		if resource = "resource"; forbids && w.oneIn(2) {
			rule = `@reach("everywhere") forbid`
		}
	}
	rule += w.expand(" (" + principal + ", " + action + ", " + resource + ")")
	if forbids && !w.oneIn(3) { // Otherwise most forbids would leave no row.
		rule += " when { resource has done && resource.done }"
	}
	for range oneOf(w.world, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2) {
		rule += w.pick(" when { ", " when { ", " unless { ") + w.condition(w.IntN(4)) + " }"
	}
	return rule + ";"
}
