package rules

import (
	"errors"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/authzen"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

var errTwoSubjects = &refusal{error: errors.New(
	"of subject.id and subject.identity, the entities know only one and the relationships only the other, so it is not clear who is asking")}

// resolveSubject settles who a subject with an identity is.
func (q *question) resolveSubject() error {
	sent := q.subject.sent
	if sent.Identity == "" || sent.Identity == sent.ID {
		return nil
	}
	from := q.sources()
	if !from.entities {
		return nil
	}
	meant, err := q.meantSubject(value.UID(sent.Type, sent.ID), value.UID(sent.Type, sent.Identity), from)
	if err != nil {
		return err
	}
	if q.subject.uid != meant {
		q.subject.setSubject(sent)
		q.subject.uid = meant
	}
	q.resolved = from.relationships
	return nil
}

// meantSubject goes by the id where some fact knows that, and otherwise by the identity.
func (q *question) meantSubject(byID, byIdentity types.EntityUID, from sources) (types.EntityUID, error) {
	knowID, err := q.knows(byID, from)
	if err != nil || knowID == from {
		return byID, err
	}
	base := q.base()
	baseGoesByID := base != nil && !base.Related
	if knowID == (sources{}) && !baseGoesByID {
		return byIdentity, nil
	}
	knowIdentity, err := q.knows(byIdentity, from)
	switch {
	case err != nil:
		return byID, err
	case knowID == sources{} && knowIdentity != sources{}:
		return byIdentity, nil
	case knowIdentity.entities && !knowID.entities, knowIdentity.relationships && !knowID.relationships:
		// Either choice would lose what the other source says of this person.
		return byID, errTwoSubjects
	}
	return byID, nil
}

// knows says which of some sources have an entity.
func (q *question) knows(uid types.EntityUID, from sources) (known sources, err error) {
	if from.entities {
		found, err := q.entities.Find(uid)
		if err != nil {
			return sources{}, err
		}
		known.entities = found.Exists()
	}
	if from.relationships {
		mentioned, err := q.relationships.Mentioned(q.ctx, string(uid.Type))
		if err != nil {
			return sources{}, err
		}
		known.relationships = mentioned.Seek(string(uid.ID)) == string(uid.ID)
	}
	return known, nil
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
