package rules

import (
	"errors"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

var errTwoSubjects = refusal{errors.New(
	"of subject.id and subject.identity, the entities know only one and the relationships only the other, so it is not clear who is asking")}

// resolveSubject settles who a subject with an identity is: its id where some
// fact knows that, and otherwise its identity.
func (q *question) resolveSubject(from sources) {
	sent := q.subject.sent
	byID, byIdentity := value.UID(sent.Type, sent.ID), value.UID(sent.Type, sent.Identity)
	meant := byIdentity
	if known := q.knows(byID, from); known != (sources{}) {
		meant = byID
		// Either choice would lose what the other source says of this person.
		if known != from {
			if other := q.knows(byIdentity, from); other.entities && !known.entities || other.relationships && !known.relationships {
				_ = q.fail(errTwoSubjects)
			}
		}
	} else if base := q.base(); base != nil && !base.Related && q.knows(byIdentity, from) == known {
		meant = byID // That engine goes by the id, and no fact speaks for the identity.
	}
	if q.subject.uid != meant {
		q.subject.setSubject(sent)
		q.subject.uid = meant
	}
	q.resolved = from.relationships
}

// knows says which of some sources have an entity.
func (q *question) knows(uid types.EntityUID, from sources) (known sources) {
	known.entities = from.entities && q.find(uid).Exists()
	if from.relationships {
		mentioned, err := q.relationships.Mentioned(q.ctx, string(uid.Type))
		known.relationships = q.fail(err) == nil && mentioned.Seek(string(uid.ID)) == string(uid.ID)
	}
	return known
}

// Subject returns the subject of the last question, for the relationships to
// speak of the same person as the rules did.
func (a *Asker) Subject() authzen.Subject {
	subject := *a.subject.sent
	if a.resolved {
		subject.ID, subject.Identity = string(a.subject.uid.ID), ""
	}
	return subject
}
