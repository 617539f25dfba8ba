// What a move changes in the counts, from the beads that it moves alone.
//
// Contacts are scored by site: only a site that comes to hold another kind of bead changes them. So a pull of a
// homopolymer scores four sites, however many beads follow. Bonded neighbours count as contacts here, which adds the
// same to every conformation.
#pragma once
#include "lattice/energy.cuh"
#include "lattice/occupancy/trials.cuh"
#include "lattice/terms/dispatch.cuh"

struct Contacts {
  int pairs, weighted;
};

// Add a sum of a few entries of `kind_contact` to `gain`.
DEVICE Contacts with_words(Contacts gain, int total) {
  int weighted = (total + (1 << (PAIR_BITS - 1))) >> PAIR_BITS;
  return {gain.pairs + total - weighted * (1 << PAIR_BITS), gain.weighted + weighted};
}

// The sum of `kind_contact` that a kind has with the neighbours of a site.
DEVICE int binding_at(const Chain& chain, const Model& model, Site site, int kind) {
  int total = 0;
  for (int way = 0; kind && way < model.directions; way++)
    total += model.kind_contact[kind * model.kinds + kind_at(chain, site + model.neighbours[way])];
  return total;
}

// Let a node's site show a kind, and return the change in the sum of `kind_contact`.
DEVICE int show(const Chain& chain, const Model& model, int node, int kind) {
  int total = 0, old = chain.shown[node];
  for (int way = 0; kind != old && way < model.directions; way++) {
    int met = kind_at(chain, chain.site[node] + model.neighbours[way]);
    total += model.kind_contact[kind * model.kinds + met] - model.kind_contact[old * model.kinds + met];
  }
  chain.shown[node] = kind;
  return total;
}

// The sites change their kinds one by one, and then all change back.
DEVICE Contacts gain_of_slide(const Chain& chain, const Model& model) {
  int first = chain.first, last = chain.last, onward = chain.shape;
  int head = onward > 0 ? first : last, tail = onward > 0 ? last : first;
  const int* kind = model.kind;
  Contacts gain = {};
  int mixed = model.run_end[first] < last ? last - first - 1 : 0;
  for (int k = 0, bead = head; k < mixed; k++, bead += onward)
    gain = with_words(gain, show(chain, model, bead, kind[bead + 2 * onward]));
  chain.shown[tail] = 0;
  int total = -binding_at(chain, model, chain.site[tail], kind[tail]);
  if (first == last) {
    total += binding_at(chain, model, chain.trial[head], kind[head]);
  } else {
    int second = head + onward, before_tail = tail - onward;
    chain.shown[before_tail] = 0;
    total -= binding_at(chain, model, chain.site[before_tail], kind[before_tail]);
    total += binding_at(chain, model, chain.trial[head], kind[head]);
    total += binding_at(chain, model, chain.trial[second], kind[second]);
    total += model.kind_contact[kind[head] * model.kinds + kind[second]];
    chain.shown[before_tail] = kind[before_tail];
  }
  chain.shown[tail] = kind[tail];
  for (int k = 0, bead = head; k < mixed; k++, bead += onward) chain.shown[bead] = kind[bead];
  return with_words(gain, total);
}

// As for a slide, but the table says which site each bead takes.
DEVICE Contacts gain_of_any_shape(const Chain& chain, const Model& model) {
  Contacts gain = {};
  for (int bead = chain.first; bead <= chain.last; bead++) {
    if (!model.kind[bead]) continue;
    int node = node_at(chain, chain.trial[bead]);
    if (node == NO_NODE) enter(chain, node = chain.spare + bead);
    else chain.reused[node] = 1;
    gain = with_words(gain, show(chain, model, node, model.kind[bead]));
  }
  for (int bead = chain.first; bead <= chain.last; bead++)
    gain = with_words(gain, show(chain, model, bead, chain.shown[bead] * chain.reused[bead]));
  for (int bead = chain.first; bead <= chain.last; bead++) {
    if (chain.shown[chain.spare + bead]) remove(chain, chain.spare + bead);
    chain.shown[bead] = model.kind[bead];
    chain.shown[chain.spare + bead] = chain.reused[bead] = 0;
  }
  return gain;
}

// Add the native contacts to `gain`. One between two beads that move counts from its first.
DEVICE Contacts with_links(const Chain& chain, const Model& model, Contacts gain) {
  for (int link = model.first_link[chain.first]; model.link_bead[link] <= chain.last; link++) {
    int bead = model.link_bead[link], partner = model.link_partner[link];
    if (chain.first <= partner && partner < bead) continue;
    Site there = chain.first <= partner && partner <= chain.last ? chain.trial[partner] : chain.site[partner];
    int change = apart(chain.lattice, chain.site[bead], chain.site[partner]);
    change -= apart(chain.lattice, chain.trial[bead], there);
    gain = {gain.pairs + change, gain.weighted + change * model.link_multiple[link]};
  }
  return gain;
}

DEVICE void swap_with_trial(const Chain& chain) {
  for (int bead = chain.first; bead <= chain.last; bead++) {
    Site old = chain.site[bead];
    chain.site[bead] = chain.trial[bead], chain.trial[bead] = old;
  }
}

// The beads are moved for the count, and then back.
DEVICE void term_gains(const Chain& chain, const Model& model, Counts& gain) {
  for (int sign = -1; sign < 2; sign += 2) {
#pragma unroll
    for (int k = FIRST_TERM; k < COUNTS; k++)
      if (uses(model, k))
        gain.terms[k] += sign * term_count(k, model.term_table, chain.site, chain.first, chain.last, model.beads);
    swap_with_trial(chain);
  }
}

// The change in the counts by the trial conformation, given the change in its wall contacts.
DEVICE Counts count_gains(const Chain& chain, const Model& model, int wall_h, int wall_p) {
  Contacts contacts = {};
  if (chain.shape != RIGID) {
    if (model.kinds > 1) contacts = chain.shape == ANY_SHAPE ? gain_of_any_shape(chain, model) : gain_of_slide(chain, model);
    contacts = with_links(chain, model, contacts);
  }
  Counts gain = {contacts.pairs, wall_h, wall_p, contacts.weighted};
  if (model.terms) term_gains(chain, model, gain);
  return gain;
}

DEVICE Counts trial_gain(const Chain& chain, const Model& model) {
  int wall = 0, wall_h = 0;
  if (model.walls) {
    for (int bead = chain.first; bead <= chain.last; bead++) {
      int change = wall_contact(model, chain.room, chain.trial[bead]) - wall_contact(model, chain.room, chain.site[bead]);
      wall += change, wall_h += change * is_hydrophobic(chain.hydrophobic, bead);
    }
  }
  return count_gains(chain, model, wall_h, wall - wall_h);
}

DEVICE bool worth_scoring(bool allowed) { return allowed; }

// The change in the counts if `bead` and the next bead move. One of the two may stay.
DEVICE Counts local_gain(Chain& chain, const Model& model, int bead, Site to, Site next_to) {
  mark_moved(chain, bead + (to == chain.site[bead]), bead + (next_to != chain.site[bead + 1]), SLIDE_UP);
  chain.trial[bead] = to, chain.trial[bead + 1] = next_to;
  return trial_gain(chain, model);
}
