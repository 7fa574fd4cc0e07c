package rules

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

const reachAnnotation = "reach"

// compileReach refuses what would leave a rule with less reach than it seems to have.
func (c *compiler) compileReach(annotations types.Annotations) {
	for name := range annotations {
		if name != reachAnnotation && strings.EqualFold(string(name), reachAnnotation) {
			c.err = fmt.Errorf("@%s has no effect; write @%s", name, reachAnnotation)
		}
	}
	reach, given := annotations[reachAnnotation]
	base := c.loading.ground.Bases[string(c.resource.entityType)]
	c.everywhere = reach == "everywhere"
	switch {
	case given && !c.everywhere && reach != "cedar":
		c.err = fmt.Errorf(`@reach is "everywhere" or "cedar", not %.40q`, string(reach))
	case c.everywhere && !c.forbids:
		c.err = errors.New(`only a forbid can have @reach("everywhere"); a permit names its type, as in "resource is document"`)
	case base != nil && reach == "cedar":
		c.err = fmt.Errorf(`this rule has @reach("cedar"), but names the type %q, on which %s at %s decides`, c.resource.entityType, base.Name, base.At)
	case base != nil && !base.Permits && !c.forbids:
		c.err = fmt.Errorf("a Cedar rule decides on the type %q here, and so does %s at %s; only a forbid can lie over that",
			c.resource.entityType, base.Name, base.At)
	}
}

// reaches reports whether a rule applies to a resource type with that base
// engine, or with none.
func (r *rule) reaches(resourceType types.EntityType, base *Base) bool {
	return r.resource.admitsType(resourceType) && (base == nil || r.everywhere || r.resource.entityType != "")
}

// warnOfMisspeltReach finds what only @reach could mean under another name.
func (p *Policy) warnOfMisspeltReach(r *rule, annotations types.Annotations) {
	for _, name := range slices.Sorted(maps.Keys(annotations)) {
		if r.forbids && !r.everywhere && name != "id" && strings.EqualFold(string(annotations[name]), "everywhere") {
			p.Warnings.Add(r.position, `@%s has no effect; to let this forbid reach every type, write @reach("everywhere")`, name)
		}
	}
}
