package caveat

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
)

// One address, range or moment has several spellings. They mean the same here, but
// SpiceDB tells some apart, so that they would escape a ban there.

// usage is what an expression does that depends on a spelling.
type usage struct {
	// takesRanges says that in_cidr gets more than literals, so any string may be a range.
	takesRanges bool
	// showsOffsets says that SpiceDB may compare or print a timestamp's offset.
	showsOffsets bool
	// refusal is why no values make the expression safe for SpiceDB.
	refusal error
}

func usageOf(checked *ast.AST) (u usage) {
	var callsInCIDR, buildsStrings bool
	var literals []any
	ast.PostOrderVisit(checked.Expr(), ast.NewExprVisitor(func(e ast.Expr) {
		if e.Kind() == ast.LiteralKind {
			literals = append(literals, e.AsLiteral().Value())
		}
		switch call := e.AsCall(); call.FunctionName() {
		case "in_cidr":
			callsInCIDR = true
			u.takesRanges = u.takesRanges || call.Args()[0].Kind() != ast.LiteralKind
		case "isSubtreeOf":
			u.showsOffsets = true
		case "string":
			u.showsOffsets, buildsStrings = true, true
		case operators.Add:
			buildsStrings = buildsStrings || checked.GetType(e.ID()).IsAssignableType(cel.StringType)
		}
	}))
	if callsInCIDR && hasString(literals, isMappedRange) {
		u.refusal = errors.New("has " + mappedRange)
	} else if u.takesRanges && buildsStrings {
		u.refusal = errors.New("may build the range of in_cidr with `+` or string(), and SpiceDB matches no address to a range such as ::ffff:10.0.0.0/104; give it whole ranges")
	}
	return u
}

// spelling is a kind of string that SpiceDB misreads.
type spelling struct {
	matches     func(string) bool
	description string
}

const mappedRange = "an IPv4 range in IPv6 form, to which SpiceDB matches no address; write ::ffff:10.0.0.0/104 as 10.0.0.0/8"

func isMappedRange(text string) bool {
	network, err := netip.ParsePrefix(text)
	return err == nil && network.Addr().Is4In6() && network.Bits() >= mappingBits
}

func hasZone(text string) bool {
	ip, err := netip.ParseAddr(text)
	return err == nil && ip.Zone() != ""
}

func hasOffset(text string) bool {
	_, err := parseMoment(text)
	return err == nil && !strings.HasSuffix(text, "Z")
}

func (c *Caveat) misreadSpellings(p Parameter) (found []spelling) {
	if p.Type.holds("ipaddress") {
		found = append(found, spelling{hasZone, "an address with a zone, which SpiceDB finds in no range; leave out the % and what follows it"})
	}
	if p.Type.holds("timestamp") && c.usage.showsOffsets {
		found = append(found, spelling{hasOffset, "a time with an offset, which SpiceDB tells from the same time in UTC; give it in UTC, with a Z"})
	}
	if c.usage.takesRanges {
		found = append(found, spelling{isMappedRange, mappedRange})
	}
	return found
}

// holds reports whether the type is the named one, or lists or maps of it.
func (t Type) holds(name string) bool {
	return t.name == name || strings.Contains(t.name, "<"+name+">")
}

// hasString looks at all the strings of a JSON value, keys included.
func hasString(value any, matches func(string) bool) bool {
	switch value := value.(type) {
	case string:
		return matches(value)
	case []any:
		return slices.ContainsFunc(value, func(item any) bool { return hasString(item, matches) })
	case map[string]any:
		for key, field := range value {
			if matches(key) || hasString(field, matches) {
				return true
			}
		}
	}
	return false
}

// CheckForSpiceDB refuses an expression to which SpiceDB may give another meaning.
func (c *Caveat) CheckForSpiceDB() error {
	if c.usage.refusal != nil {
		return fmt.Errorf("the caveat `%s` %w", c.Name, c.usage.refusal)
	}
	return nil
}

// CheckValuesForSpiceDB refuses context, stored or asked, that SpiceDB would
// misread. Its error leaves out the value, which may be a secret.
func (c *Caveat) CheckValuesForSpiceDB(values map[string]any) error {
	for _, p := range c.Parameters {
		for _, misread := range c.misreadSpellings(p) {
			value, err := asJSON(values[p.Name], 0)
			if err != nil {
				return fmt.Errorf("the parameter `%s` of the caveat `%s`: %w", p.Name, c.Name, err)
			} else if hasString(value, misread.matches) {
				return fmt.Errorf("the parameter `%s` of the caveat `%s` has %s", p.Name, c.Name, misread.description)
			}
		}
	}
	return nil
}

// SpiceDBMayMisread reports whether [Caveat.CheckValuesForSpiceDB] refuses any context.
func (c *Caveat) SpiceDBMayMisread() bool {
	return slices.ContainsFunc(c.Parameters, func(p Parameter) bool { return c.misreadSpellings(p) != nil })
}
