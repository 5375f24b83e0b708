// Plays the notes of cardiobus, in harmony or any other design, as they come over OSC.
//
//     chuck player.ck:6449
//     cardiobus run --sound harmony --mute     with chuck = "127.0.0.1:6449" under [sound]

6449 => int port;
if (me.args() > 0) Std.atoi(me.arg(0)) => port;

4 => int PARTIALS;
1::ms => dur STEP;
18000.0 => float HIGHEST_HZ;

class Voice {
    float attack, release, reverb;
    float ratio[4], level[4], decay[4];
}

class Note {
    string key;
    time start, end;
    float pitch, gain, glide, pan;
    Voice @ voice;
}

Voice @ voices[0];
Note @ sounding[0];

Dyno left => dac.left;
Dyno right => dac.right;
left.limit();
right.limit();
JCRev room => left;
room => right;
1 => room.mix;
0.15 => room.gain;

fun float edge(float share) {
    return Math.pow(Math.sin(Math.min(Math.max(share, 0), 1) * pi / 2), 2);
}

fun void play(Note note) {
    note.voice @=> Voice voice;
    note.start => now;
    if (note.end > now) {
        SinOsc sines[PARTIALS];
        Envelope envelope => Pan2 place;
        place.left => left;
        place.right => right;
        envelope => Gain send => room;
        voice.reverb => send.gain;
        note.pan => place.pan;
        STEP => envelope.duration;
        for (0 => int i; i < PARTIALS; i++) if (voice.level[i] > 0) sines[i] => envelope;

        while (now < note.end + voice.release::second + STEP) {
            (now - note.start) / second => float age;
            for (0 => int i; i < PARTIALS; i++) {
                Std.mtof(note.pitch + note.glide * age) * voice.ratio[i] => float hertz;
                hertz => sines[i].freq;
                voice.level[i] * Math.exp(-age / voice.decay[i]) * (hertz < HIGHEST_HZ) => sines[i].gain;
            }
            edge((age + STEP / second) / voice.attack) => float rising;
            1 - edge((now + STEP - note.end) / second / voice.release) => float falling;
            note.gain * rising * falling => envelope.target;
            STEP => envelope.duration;
            STEP => now;
        }
        place.left =< left;
        place.right =< right;
        send =< room;
    }
    sounding.erase(note.key);
}

fun void learn(OscMsg message) {
    Voice voice;
    message.getFloat(1) => voice.attack;
    message.getFloat(2) => voice.release;
    message.getFloat(3) => voice.reverb;
    for (0 => int i; i < PARTIALS; i++) {
        message.getFloat(4 + 3 * i) => voice.ratio[i];
        message.getFloat(5 + 3 * i) => voice.level[i];
        message.getFloat(6 + 3 * i) => voice.decay[i];
    }
    voice @=> voices[message.getString(0)];
}

fun string keyOf(OscMsg message) {
    return message.getString(0) + "/" + message.getInt(2);
}

fun void begin(OscMsg message) {
    if (!voices.find(message.getString(3))) return;
    Note note;
    keyOf(message) => note.key;
    voices[message.getString(3)] @=> note.voice;
    now + message.getFloat(1)::second => note.start;
    message.getFloat(4) => note.pitch;
    note.start + message.getFloat(5)::second => note.end;
    message.getFloat(6) => note.gain;
    message.getFloat(7) => note.glide;
    message.getFloat(8) => note.pan;
    note @=> sounding[note.key];
    spork ~ play(note);
}

fun void release(OscMsg message) {
    if (!sounding.find(keyOf(message))) return;
    sounding[keyOf(message)] @=> Note note;
    now + message.getFloat(1)::second => time end;
    if (end < note.end) end => note.end;
}

OscIn in;
OscMsg message;
port => in.port;
in.addAddress("/cardiobus/voice, sfffffffffffffff");
in.addAddress("/cardiobus/note, sfisfffff");
in.addAddress("/cardiobus/release, sfi");
<<< "cardiobus: listening on port", port >>>;

while (true) {
    in => now;
    while (in.recv(message)) {
        if (message.address == "/cardiobus/voice") learn(message);
        else if (message.address == "/cardiobus/note") begin(message);
        else release(message);
    }
}
