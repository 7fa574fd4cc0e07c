package engine

import (
	"maps"
	"slices"
	"strings"

	"github.com/zentodo/zentodo/internal/base/jsonfile"
	"github.com/zentodo/zentodo/internal/base/near"
	"github.com/zentodo/zentodo/internal/base/report"
	"github.com/zentodo/zentodo/pdp/policyfile"
)

// CaseWarnings returns the types, actions and properties in files of test cases
// that narrowly miss those of the policy in force. A case with such a name is
// denied whatever the policy says, so it can pass for the wrong reason.
func (e *Engine) CaseWarnings(files []policyfile.File) policyfile.Errors {
	var warnings policyfile.Errors
	c := caseChecker{known: e.Policy().knownNames(), actions: map[string]nameSet{}}
	c.known.types.add(e.writable...)
	for _, file := range files {
		c.source = report.Source{File: file, Mistakes: &warnings}
		root, err := jsonfile.NewReader(&c.source).Node()
		if err != nil {
			continue // The reader of cases reports broken JSON.
		}
		c.description, c.reported = "", map[int]bool{}
		c.checkGiven(root.Get("given"))
		for _, list := range root.Children {
			for _, written := range list.Children {
				c.checkCase(written)
			}
		}
	}
	_ = warnings.Err() // For its sorting.
	return slices.Compact(warnings)
}

type caseChecker struct {
	known *knownNames
	// actions remembers those of each resource type.
	actions map[string]nameSet
	source  report.Source
	// description is that of the current case.
	description string
	// reported has the offsets of its warnings, since the items of a batch share its defaults.
	reported map[int]bool
}

func (c *caseChecker) checkCase(written jsonfile.Node) {
	c.description, c.reported = written.Get("description").Text, map[int]bool{}
	c.checkGiven(written.Get("given"))
	request := written.Get("request")
	items := request.Get("evaluations").Children
	if len(items) == 0 {
		items = []jsonfile.Node{{}}
	}
	for _, item := range items {
		part := func(name string) jsonfile.Node {
			if own := item.Get(name); own.Key != "" {
				return own
			}
			return request.Get(name)
		}
		c.checkValue("type", part("subject").Get("type"), c.known.types)
		resourceType := c.checkValue("type", part("resource").Get("type"), c.known.types)
		if c.actions[resourceType] == nil {
			c.actions[resourceType] = c.known.actionsOn(resourceType)
		}
		c.checkValue("action", part("action").Get("name"), c.actions[resourceType])
		c.checkKeys("property", part("subject").Get("properties"), c.known.subject)
		c.checkKeys("property", part("resource").Get("properties"), c.known.resource)
		c.checkKeys("property", part("action").Get("properties"), c.known.read)
		c.checkKeys("context key", part("context"), c.known.read)
	}
}

func (c *caseChecker) checkGiven(given jsonfile.Node) {
	for _, e := range given.Get("entities").Children {
		c.checkValue("type", e.Get("type"), c.known.types)
		c.checkKeys("property", e.Get("properties"), c.known.read)
	}
}

// checkValue returns the name that was meant.
func (c *caseChecker) checkValue(what string, value jsonfile.Node, known nameSet) string {
	meant, ok := c.nearMiss(value.Text, known)
	if !ok {
		return value.Text
	}
	c.warn(value.Offset, what, value.Text, meant)
	return meant
}

// checkKeys lets a key be if the object also has the one that it resembles.
func (c *caseChecker) checkKeys(what string, object jsonfile.Node, known nameSet) {
	for _, member := range object.Children {
		if c.known.read[member.Key] {
			continue
		}
		if meant, ok := c.nearMiss(member.Key, known); ok && object.Get(meant).Key == "" {
			c.warn(member.KeyOffset, what, member.Key, meant)
		}
	}
}

func (c *caseChecker) nearMiss(name string, known nameSet) (meant string, ok bool) {
	if name == "" || known[name] || c.source.Full() || c.isQuoted(name) {
		return "", false
	}
	return near.Miss(name, slices.Collect(maps.Keys(known)))
}

// isQuoted looks in the description, so that a case can test that a wrong spelling is denied.
func (c *caseChecker) isQuoted(name string) bool {
	return slices.ContainsFunc([]string{`'`, `"`, "`"}, func(quote string) bool { return strings.Contains(c.description, quote+name+quote) })
}

func (c *caseChecker) warn(offset int, what, name, meant string) {
	if !c.reported[offset] {
		c.source.Mistake(offset, "the policy does not know the %s %q; did you mean %q? If not, write '%[2]s' in the case's description", what, name, meant)
	}
	c.reported[offset] = true
}
