package lint

import (
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/zentodo/zentodo/internal/base/near"
	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

const maxEntityWarnings = 20

// Expected is what the rules and the schema expect of an entity. It never changes.
type Expected struct {
	entities *entity.Folder
	schema   *resolved.Schema
	// named has the entities that rules name, and namedAlike has them by folded id.
	named      map[types.EntityUID]bool
	namedAlike map[string][]types.EntityUID
	namedTypes map[types.EntityType]bool
	// read has the attributes that rules read, by the type or variable that they are read on.
	read map[string]map[string]bool
	// denying has the attributes that a rule may deny by.
	denying map[string]bool
}

func newExpected(folder Folder) *Expected {
	return &Expected{
		entities: folder.Entities, schema: folder.Schema, denying: folder.Denying,
		named: map[types.EntityUID]bool{}, namedAlike: map[string][]types.EntityUID{},
		namedTypes: map[types.EntityType]bool{}, read: map[string]map[string]bool{},
	}
}

func (x *Expected) addEntity(uid types.EntityUID) {
	if !x.named[uid] {
		key := entity.FoldID(string(uid.ID))
		x.named[uid], x.namedTypes[uid.Type], x.namedAlike[key] = true, true, append(x.namedAlike[key], uid)
	}
}

func (x *Expected) addRead(owner, name string) {
	if x.read[owner] == nil {
		x.read[owner] = map[string]bool{}
	}
	x.read[owner][name] = true
}

// Misses yields the uses that could let an entity past a ban, each with its
// warning. exists tells of any entity, in the folder or not.
func (x *Expected) Misses(uses []entity.Use, exists func(types.EntityUID) bool) iter.Seq2[entity.Use, string] {
	return func(yield func(entity.Use, string) bool) {
		judged := map[entity.Use]string{}
		for _, use := range uses {
			miss, known := judged[use.Kind()]
			switch {
			case known:
			case use.Parent.IsZero():
				miss = x.attributeMiss(use)
				judged[use.Kind()] = miss
			default:
				miss = x.parentMiss(use.By.Type, use.Parent, exists)
			}
			if miss != "" && !yield(use, fmt.Sprintf("%s has %s", use.By, miss)) {
				return
			}
		}
	}
}

func (x *Expected) attributeMiss(use entity.Use) string {
	const miss = "the attribute %.60q, which is not %q, which %s; if they are one attribute, spell them alike"
	readOnType := x.read[string(use.By.Type)]
	if readOnType[use.Name] {
		return ""
	}
	if use.In != nil {
		// Other near misses may be other words, which is worth asking only where a ban is at stake.
		declared := slices.DeleteFunc(slices.Collect(maps.Keys(use.In.Members)), func(name string) bool {
			return !x.denying[name] && !isSlip(use.Name, name)
		})
		if meant, ok := near.Miss(use.Name, declared); ok {
			return fmt.Sprintf(miss, use.Name, meant, "the schema has")
		}
	}
	onPrincipal, onResource := x.read[principalVariable], x.read[resourceVariable]
	if onPrincipal[use.Name] || onResource[use.Name] {
		return ""
	}
	var read []string
	for name := range x.denying {
		if isSlip(use.Name, name) && (readOnType[name] || onPrincipal[name] && use.By.Type == "user" || x.entities.HasAttribute(use.By.Type, name)) {
			read = append(read, name)
		}
	}
	if meant, ok := near.Miss(use.Name, read); ok {
		return fmt.Sprintf(miss, use.Name, meant, "a rule denies by")
	}
	return ""
}

// isSlip is true of the near misses that are hardly ever two names.
func isSlip(a, b string) bool { return near.Same(a, b) || near.Swapped(a, b) }

func (x *Expected) parentMiss(child types.EntityType, parent types.EntityUID, exists func(types.EntityUID) bool) string {
	if miss := x.parentMisfit(child, parent); miss != "" || x.named[parent] || x.entities.Has(parent) {
		return miss
	}
	const miss = "the parent %s, which is not %s, which %s; they are compared exactly, so spell them alike"
	folded := entity.FoldID(string(parent.ID))
	for _, named := range x.namedAlike[folded] {
		// Where both exist, they are two groups.
		if (named.Type == parent.Type || x.missesType(parent.Type, named.Type)) && (!exists(parent) || !exists(named)) {
			return fmt.Sprintf(miss, parent, named, "a rule names")
		}
	}
	stored, found := x.entities.Alike(parent)
	if !found {
		stored = value.UID(string(parent.Type), folded)
	}
	if stored != parent && exists(stored) && !exists(parent) {
		return fmt.Sprintf(miss, parent, stored, "is stored")
	}
	return ""
}

func (x *Expected) missesType(name, known types.EntityType) bool {
	_, misses := near.Miss(string(name), []string{string(known)})
	return misses && !x.namedTypes[name] && !x.entities.HasType(name) && !x.declares(name)
}

func (x *Expected) declares(name types.EntityType) bool {
	if x.schema == nil {
		return false
	}
	_, isEntity := x.schema.Entities[name]
	_, isEnum := x.schema.Enums[name]
	return isEntity || isEnum
}

// parentMisfit holds a parent to the schema. As in Cedar, it may be of any ancestor's type.
func (x *Expected) parentMisfit(child types.EntityType, parent types.EntityUID) string {
	if x.schema == nil {
		return ""
	}
	if enum, ok := x.schema.Enums[parent.Type]; ok && !slices.Contains(enum.Values, parent) {
		return fmt.Sprintf("the parent %s, which the schema's enum does not list; correct the parent or the schema", parent)
	}
	// Rules on another engine's types may use groups that the schema leaves out.
	if !x.declares(child) || x.namedTypes[parent.Type] && !x.declares(parent.Type) {
		return ""
	}
	direct := x.schema.Entities[child].ParentTypes
	allowed := slices.Clone(direct)
	for i := 0; i < len(allowed); i++ {
		for _, next := range x.schema.Entities[allowed[i]].ParentTypes {
			if !slices.Contains(allowed, next) {
				allowed = append(allowed, next)
			}
		}
	}
	if slices.Contains(allowed, parent.Type) {
		return ""
	}
	return fmt.Sprintf("the parent %s, but the schema says %s in %v; correct the parent or the schema", parent, child, direct)
}

// checkEntities warns of the first entity in the files that has each mistake.
func (l *linter) checkEntities() {
	var culprits []types.EntityUID
	var messages []string
	for use, message := range l.expected.Misses(l.Survey.uses, l.Entities.Has) {
		if !l.blamedRuleFor[use.Name] && !l.blamedRuleFor[string(use.Parent.Type)] && len(culprits) < maxEntityWarnings {
			culprits, messages = append(culprits, use.By), append(messages, message)
		}
	}
	if culprits == nil {
		return
	}
	positions := entity.Locate(l.EntityFiles, culprits)
	for i, uid := range culprits {
		if at, inFile := positions[uid]; inFile { // The schema makes the others.
			l.warnings.Add(at, "%s", messages[i])
		}
	}
}
