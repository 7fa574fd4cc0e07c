// Package tuple says what a relationship is and how it is spelled: as a line of
// relationships.txt, with its terms, in a [Change] and in a [Selection]. It knows
// no schema and keeps nothing.
package tuple
